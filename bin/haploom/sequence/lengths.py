"""Figures of an assembly's lengths."""

import numpy as np

from haploom.arrays import Ints


def n50(lengths: Ints) -> int:
    ordered = np.sort(lengths)[::-1]
    return int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])
