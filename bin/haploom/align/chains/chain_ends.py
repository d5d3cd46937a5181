"""Carrying a chain through a substitution to the very end of a contig or a reference sequence.

A local alignment stops before a mismatch unless matches after it make up for it. At the end of a
sequence there are none, so a SNP in the last three bases would be clipped and never called.

    reference   ... A C G T A C G G T ...
    contig      ... A C G T T C             the contig ends here
    alignment   ===========|x =             the overhang, TC, is added as 1X 1=

The *overhang* is what lies between an alignment's end and the nearer end of the two sequences. It
is added, without gaps, if it is short, has no N, and loses no more score than one mismatch costs.
"""

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import gapless, join_cigars
from haploom.align.base.dynamic_programming import MISMATCH_COST, cigar_score
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Ints
from haploom.core.bases import N
from haploom.core.store import SequenceStore

_MAX_OVERHANG = 10
_EMPTY_CIGAR = np.zeros(0, np.int64)


def reach_ends(
    reference: SequenceStore, subcontig: Subcontig, alignment: Alignment, free: tuple[int, int]
) -> Alignment:
    """Add the overhang at each end of an alignment, where it qualifies.

    The alignment stays within `free`, an interval of the forward strand that no other chain holds.
    """
    ref = reference.bases
    query = subcontig.strand(alignment.reverse)
    sequence_start, sequence_end = reference.bounds_at(alignment.ref_start)
    free_start, free_end = subcontig.flip(*free, alignment.reverse)

    head = _EMPTY_CIGAR
    head_length = min(alignment.ref_start - sequence_start, alignment.query_start)
    if 0 < head_length <= min(_MAX_OVERHANG, alignment.query_start - free_start):
        head = _align_if_similar(
            ref[alignment.ref_start - head_length : alignment.ref_start],
            query[alignment.query_start - head_length : alignment.query_start],
        )

    tail = _EMPTY_CIGAR
    tail_length = min(sequence_end - alignment.ref_end, len(query) - alignment.query_end)
    if 0 < tail_length <= min(_MAX_OVERHANG, free_end - alignment.query_end):
        tail = _align_if_similar(
            ref[alignment.ref_end : alignment.ref_end + tail_length],
            query[alignment.query_end : alignment.query_end + tail_length],
        )

    if not len(head) and not len(tail):
        return alignment
    added_before = head_length if len(head) else 0
    return Alignment(
        alignment.ref_start - added_before,
        alignment.query_start - added_before,
        join_cigars([head, alignment.cigar, tail]),
        alignment.reverse,
    )


def _align_if_similar(ref: Bases, query: Bases) -> Ints:
    """Return the CIGAR of an overhang, or an empty one if it has an N or scores too little."""
    cigar = gapless(ref, query)
    is_known = N not in ref and N not in query
    return cigar if is_known and cigar_score(cigar) >= -MISMATCH_COST else _EMPTY_CIGAR
