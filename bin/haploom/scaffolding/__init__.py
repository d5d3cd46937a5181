"""Distance links between a graph's segments from mapped reads (Yanes et al. 2019). Internal."""

__all__: list[str] = []
