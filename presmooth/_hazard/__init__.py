"""The one model of the hazard: the "spline" mode, and the pilot of the "auto" selectors."""
