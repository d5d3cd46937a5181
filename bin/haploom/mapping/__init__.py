"""Mapping sequences to a graph. Internal."""

__all__: list[str] = []
