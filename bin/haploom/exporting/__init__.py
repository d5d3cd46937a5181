"""A finished folder in other formats. Internal."""
