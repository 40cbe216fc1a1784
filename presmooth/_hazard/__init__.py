"""The one model of the hazard: the "spline" mode, and the pilot of the "auto" selectors.

It is a piecewise exponential model (Holford 1980), whose log hazard is a sum of terms with
spike-and-slab priors (Scheipl, Fahrmeir and Kneib 2012). It sees plain arrays, and nothing of
samples, options or warnings. docs/architecture.md gives the order in which to read it.
"""
