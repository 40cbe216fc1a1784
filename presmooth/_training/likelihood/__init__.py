"""From episodes to the likelihood of a predictor's coefficients, and their posterior."""
