"""A step is a segment of a graph together with the direction in which it is walked.

It is stored as one integer: twice the segment's ID, plus one in reverse. IDs count from 1, as in
GFA files, while arrays with a value for each segment count from 0.

    in GFA   step   segment_id   segment_index   is_reverse
    3+ or >3    6            3               2            0
    3- or <3    7            3               2            1

Each function but the last takes one number or an array of them, in Python or in a kernel.
"""

from typing import Any

from haploom.core.arrays import IntOrInts, Ints
from haploom.core.kernels.jit import also_in_kernels


@also_in_kernels
def step_of(segment: IntOrInts, reverse: Any) -> IntOrInts:
    """The step over the segment with this ID. `reverse` is a flag, or an array of flags."""
    step: IntOrInts = 2 * segment + reverse
    return step


@also_in_kernels
def segment_id(step: IntOrInts) -> IntOrInts:
    return step >> 1


@also_in_kernels
def segment_index(step: IntOrInts) -> IntOrInts:
    return (step >> 1) - 1


@also_in_kernels
def is_reverse(step: IntOrInts) -> IntOrInts:
    """1 for a step in reverse, and 0 for one forwards."""
    return step & 1


@also_in_kernels
def opposite(step: IntOrInts) -> IntOrInts:
    """The step over the same segment in the other direction."""
    return step ^ 1


@also_in_kernels
def link_key(source: IntOrInts, target: IntOrInts) -> IntOrInts:
    """One number for a link between two steps. Keys sort by source and then by target."""
    return source << 32 | target


def replaced(steps: Ints, replacements: Ints) -> Ints:
    """Rename steps. `replacements` has, for each segment, what a step forwards over it becomes."""
    renamed: Ints = replacements[segment_index(steps)] ^ is_reverse(steps)
    return renamed
