"""Chooses the terms of the hazard model. `rounds.py` has the loop, and the rest are its steps."""
