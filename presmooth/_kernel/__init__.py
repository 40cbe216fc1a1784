"""The modes that have bandwidths, and the choice of those."""
