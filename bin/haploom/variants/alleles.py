"""Alleles as text."""

from collections.abc import Sequence


def shared_start(alleles: Sequence[bytes]) -> int:
    """How many first bases all have in common."""
    pairs = enumerate(zip(min(alleles), max(alleles), strict=False))
    return next((index for index, (a, b) in pairs if a != b), min(map(len, alleles)))
