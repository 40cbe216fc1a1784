"""The options of a call, validated and checked against the mode."""
