"""Counting each molecule once, however often PCR or the flow cell has copied it.

Fragments are copies if their reads begin at the same places. The copy with the best base qualities
is kept. Amplicons are different molecules that all begin at their primers, so if a typical fragment
has very many copies, all are kept.
"""

import numpy as np

from haploom.arrays import Flags, changes, weighted_median
from haploom.genotyping.placements import Placements

_MAX_TYPICAL_COPIES = 20


def are_originals(placements: Placements) -> Flags:
    """Flag the reads of the fragments to keep."""
    firsts = np.flatnonzero(~placements.is_second_mate)
    origins = placements.origins[firsts]
    order = np.lexsort((-placements.merits[firsts], origins))
    group_starts = np.flatnonzero(changes(origins[order]))
    copies = np.diff(group_starts, append=len(order))
    if not len(copies) or weighted_median(copies, copies) > _MAX_TYPICAL_COPIES:
        return np.ones(len(placements.starts), np.bool_)
    is_kept = np.zeros(len(firsts), np.bool_)
    is_kept[order[group_starts]] = True
    return is_kept[placements.fragments]
