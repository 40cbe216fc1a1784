"""Simulation studies. `python -m benchmarks.validate` runs them."""
