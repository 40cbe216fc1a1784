"""Confidence intervals, bands and balls."""
