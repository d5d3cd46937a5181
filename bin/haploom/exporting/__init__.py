"""A finished folder in other formats. Internal."""

__all__: list[str] = []
