"""The covariates' names, kinds and levels, and how new rows are matched to them."""
