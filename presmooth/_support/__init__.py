"""What every layer uses: array types, checks of single values, warnings and tables."""
