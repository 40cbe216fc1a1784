"""Curves given covariates: Beran's estimator and its relatives."""
