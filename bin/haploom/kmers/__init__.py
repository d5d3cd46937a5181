"""K-mers of read sets. Internal."""

__all__: list[str] = []
