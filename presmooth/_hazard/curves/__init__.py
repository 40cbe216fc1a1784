"""From fitted hazards to curves, at points or averaged over them, with their errors."""
