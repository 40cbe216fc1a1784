"""The laws from which the studies and the timings draw their data."""
