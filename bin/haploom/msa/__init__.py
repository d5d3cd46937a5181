"""Step 2: windows, their alignment, and the joined MSA. Internal."""

__all__: list[str] = []
