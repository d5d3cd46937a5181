"""The two ends of a contig: the head, at its first base, and the tail, at its last.

An end is stored as one integer. Contig 3 has the head 6 and the tail 7.
Each function takes one number or an array of them, unless its types say otherwise.
"""

from typing import Any

from haploom.core.arrays import Bases, IntOrInts
from haploom.core.bases import reverse_complement
from haploom.core.store import SequenceStore

HEAD = 0
TAIL = 1
NO_END = -1


def end_of(contig: IntOrInts, side: Any) -> IntOrInts:
    """The end of a contig on one side, which is HEAD or TAIL, or an array of these."""
    end: IntOrInts = 2 * contig + side
    return end


def contig_of(end: IntOrInts) -> IntOrInts:
    """The index of the end's contig, or -1 for NO_END."""
    return end >> 1


def side_of(end: IntOrInts) -> IntOrInts:
    """HEAD or TAIL."""
    return end & 1


def other_end(end: IntOrInts) -> IntOrInts:
    return end ^ 1


def outward_bases(contigs: SequenceStore, end: int, length: int) -> Bases:
    """The outermost `length` bases at an end, or fewer, on the strand that runs out of that end."""
    contig = contigs.sequence(contig_of(end))
    if side_of(end) == TAIL:
        return contig[-length:]
    return reverse_complement(contig[:length])
