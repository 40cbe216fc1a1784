"""Sorted rows, and what is known of them apart from any estimator."""
