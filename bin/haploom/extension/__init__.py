"""Extending contigs with paired reads and a related genome (Bao et al. 2014). Internal."""

__all__: list[str] = []
