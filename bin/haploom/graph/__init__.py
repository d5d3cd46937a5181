"""From the MSA to the graph files, and reading a finished folder. Internal."""

__all__: list[str] = []
