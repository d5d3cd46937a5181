"""Reading and writing files. Internal."""

__all__: list[str] = []
