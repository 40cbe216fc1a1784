"""The bandwidth selectors of the conditional modes."""
