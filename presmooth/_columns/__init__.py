"""The values of any kind of column, as numbers or as labels."""
