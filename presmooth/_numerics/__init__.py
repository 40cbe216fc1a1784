"""Plain numerics, which know nothing of samples or options."""
