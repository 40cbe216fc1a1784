"""The "spline" mode: the hazard model of `_hazard/`, as a model of a sample."""
