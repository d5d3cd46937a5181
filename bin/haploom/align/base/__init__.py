"""CIGARs, edits and dynamic programming, on which all aligners rest. Internal."""
