"""The rank tests and Cox's ratios, for the groups of `by`."""
