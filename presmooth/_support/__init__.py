"""What every layer uses: array types, checks of single values, warnings, tables, and the
surroundings of a call.
"""
