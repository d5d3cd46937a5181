"""Genotyping a sample from its reads. Internal."""

__all__: list[str] = []
