"""The syntax of GFA. Internal."""
