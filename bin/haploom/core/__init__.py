"""The types, settings and errors that every layer uses. Internal."""
