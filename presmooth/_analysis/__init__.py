"""What follows from fitted curves: their tables, summaries, comparisons and hazard ratios.

It asks models and returns plain values, which `_results/` shows.
"""
