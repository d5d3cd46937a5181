"""Bases and k-mers as plain arrays. Internal."""

__all__: list[str] = []
