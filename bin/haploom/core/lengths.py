"""Lengths: where structural variation begins, and the N50 of an assembly."""

import numpy as np

from haploom.core.arrays import Ints

# By the field's convention, a variant of this many bases or more is a structural variant (SV).
MIN_SV_LENGTH = 50


def n50(lengths: Ints) -> int:
    """Return the greatest length such that sequences at least this long hold half of all bases."""
    longest_first = np.sort(lengths)[::-1]
    halfway = np.searchsorted(np.cumsum(longest_first), longest_first.sum() / 2)
    return int(longest_first[halfway])
