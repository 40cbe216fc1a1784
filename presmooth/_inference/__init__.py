"""Errors, confidence limits and tests, for any fitted curve."""
