"""Telling quickly which steps of a walk follow no known link.

The walks of many haplotypes have far more steps than the graph has links, so a search for each
step would take most of the time of reading them. But a build numbers its segments along the
reference, and nearly every link leads forwards to one of the next few. So each segment gets a byte
with a bit for each of those, and only the other steps are searched for:

    links    5+ 6+    5+ 8+    5+ 90-          the byte of segment 5 is 0b101
"""

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Ints, find_sorted
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel
from haploom.core.steps import is_reverse, link_key, opposite, segment_id
from haploom.formats.gfa.elements import SOURCE, TARGET

_BITS = 8
_KEY_OF_ONE_SOURCE = link_key(1, 0)


class LinkLookup:
    def __init__(self, sorted_keys: Ints, segment_count: int) -> None:
        """The keys are those of `keys_either_way`."""
        self.keys = sorted_keys
        self._near_links = np.zeros(segment_count + 1, np.uint8)  # By ID.
        _mark_near_links(self._near_links, sorted_keys)

    def unlinked(self, steps: Ints) -> Ints:
        """Return the indexes of the steps that no link joins to the next."""
        others = np.empty(len(steps), np.int64)
        others = others[: _list_unmarked(self._near_links, steps, others)]
        if not len(others):
            return others
        wanted = keys_either_way(steps[others], steps[others + 1])
        return others[find_sorted(self.keys, wanted) < 0]


def keys_of_pairs(pairs: Ints) -> Ints:
    return keys_either_way(pairs[:, SOURCE], pairs[:, TARGET])


def keys_either_way(sources: Ints, targets: Ints) -> Ints:
    """Return a key for each link that is the same whichever way round the link is passed."""
    keys = link_key(sources, targets)
    return np.minimum(keys, link_key(opposite(targets), opposite(sources)), out=keys)


@inline_kernel
def _place_of(source: int, target: int, id_count: int) -> tuple[int, int]:
    """Return the segment whose byte has a link, and the link's bit. Both are 0 if none has it."""
    if is_reverse(source):
        source, target = opposite(target), opposite(source)
    passed = segment_id(target) - segment_id(source) - 1
    if is_reverse(source | target) or not (
        0 <= passed < _BITS and 0 <= segment_id(source) < id_count
    ):
        return 0, 0
    return segment_id(source), 1 << passed


@borrowing_kernel
def _mark_near_links(near_links: NDArray[np.uint8], keys: Ints) -> None:
    for key in keys:
        source, target = divmod(key, _KEY_OF_ONE_SOURCE)
        segment, bit = _place_of(source, target, len(near_links))
        near_links[segment] |= bit


@borrowing_kernel
def _list_unmarked(near_links: NDArray[np.uint8], steps: Ints, indexes: Ints) -> int:
    """Fill `indexes` with those of the steps whose link to the next has no bit, and count them."""
    count = 0
    for index in range(len(steps) - 1):
        segment, bit = _place_of(steps[index], steps[index + 1], len(near_links))
        if not near_links[segment] & bit:
            indexes[count] = index
            count += 1
    return count
