"""The stage functions that both drivers call, and the local driver. Internal."""

__all__: list[str] = []
