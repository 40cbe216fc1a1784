"""Anything a user brings becomes validated, sorted samples."""
