"""A fitted hazard, which predicts and holds no rows. `_training/` fits it.

It is a piecewise exponential model (Holford 1980), whose log hazard is a sum of terms with
spike-and-slab priors (Scheipl, Fahrmeir and Kneib 2012). It serves the "spline" mode, and is the
pilot of the "auto" selectors.
"""
