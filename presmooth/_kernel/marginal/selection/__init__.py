"""The bandwidth selectors of the marginal modes."""
