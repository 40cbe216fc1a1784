"""Fits hazards to episodes, and answers what needs both."""
