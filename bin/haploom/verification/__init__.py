"""Checking a finished folder against its checksums, and its files against each other. Internal."""

__all__: list[str] = []
