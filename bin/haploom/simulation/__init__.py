"""Seeded genomes with known variants, for tests and benchmarks. Internal."""

__all__: list[str] = []
