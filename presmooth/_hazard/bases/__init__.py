"""The functions of covariates and of time from which terms are made."""
