"""Refits in which the effects that a question names are not shrunk, and their ratios."""
