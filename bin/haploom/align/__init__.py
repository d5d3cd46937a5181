"""Step 1: local alignments, chained into global ones. Internal."""

__all__: list[str] = []
