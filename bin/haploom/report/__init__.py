"""report.html and the MultiQC table, from a finished folder. Internal."""

__all__: list[str] = []
