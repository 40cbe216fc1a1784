"""Resamples with covariates."""
