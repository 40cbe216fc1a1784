"""Resamples of one population, and how their curves are read out."""
