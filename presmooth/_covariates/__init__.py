"""Which covariates matter (Gebauer 2015, sections 3.2 and 3.3)."""
