"""Walks and links of a graph whose segments were divided into parts, and numbered anew.

`first_parts` has the index of each segment's first part, and then the number of all parts. With
0 1 4 5, segment 2 has become 2, 3 and 4, and the walk 1+ 2- 3+ becomes 1+ 4- 3- 2- 5+.
"""

import numpy as np

from haploom.core.arrays import Ints, ranges
from haploom.core.kernels.jit import kernel
from haploom.core.steps import is_reverse, opposite, segment_index, step_of
from haploom.formats.gfa.elements import SOURCE, TARGET


@kernel
def subdivided_steps(steps: Ints, first_parts: Ints) -> Ints:
    """Replace each step by those over its parts. A segment without parts is left out."""
    count = 0
    for step in steps:
        count += first_parts[segment_index(step) + 1] - first_parts[segment_index(step)]
    out = np.empty(count, np.int64)
    filled = 0
    for step in steps:
        first = first_parts[segment_index(step)]
        end = first_parts[segment_index(step) + 1]
        for passed in range(end - first):
            part = end - 1 - passed if is_reverse(step) else first + passed
            out[filled] = step_of(part + 1, is_reverse(step))
            filled += 1
    return out


def entering_steps(steps: Ints, first_parts: Ints) -> Ints:
    """Return the first step over the parts of each step."""
    reverse = is_reverse(steps)
    # Going forwards that is the first part. In reverse, it is the one before the next segment's.
    part_ids: Ints = first_parts[segment_index(steps) + reverse] + 1 - reverse
    return step_of(part_ids, reverse)


def subdivided_links(links: Ints, first_parts: Ints) -> Ints:
    """Let each link lead from the last part of its source to the first part of its target."""
    sources = opposite(entering_steps(opposite(links[:, SOURCE]), first_parts))
    return np.column_stack([sources, entering_steps(links[:, TARGET], first_parts)])


def links_between_parts(first_parts: Ints) -> Ints:
    """Return the links that hold the parts of each segment together."""
    divided = np.flatnonzero(np.diff(first_parts) > 1)
    link_counts = first_parts[divided + 1] - first_parts[divided] - 1
    source_ids = ranges(first_parts[divided], link_counts) + 1
    return step_of(np.column_stack([source_ids, source_ids + 1]), False)
