"""Curves for a whole population: presmoothed, semiparametric and smooth Kaplan-Meier."""
