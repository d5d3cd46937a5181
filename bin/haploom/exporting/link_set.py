"""The distinct links of walks that pass by one at a time."""

import numpy as np

from haploom.core.arrays import Ints, distinct
from haploom.graph.link_lookup import LinkLookup, keys_either_way


class LinkSet:
    """It holds each link as its key (`keys_either_way`), which is the same in both directions."""

    def __init__(self, segment_count: int) -> None:
        self._segment_count = segment_count
        self._known = LinkLookup(np.zeros(0, np.int64), segment_count)
        # Inserting into the sorted keys copies them all, so new ones wait until they are as many.
        self._waiting: list[Ints] = []
        self._waiting_count = 0

    def add_walk(self, steps: Ints) -> None:
        unlinked = self._known.unlinked(steps)
        new = keys_either_way(steps[unlinked], steps[unlinked + 1])
        self._waiting.append(new)
        self._waiting_count += len(new)
        if self._waiting_count > len(self._known.keys):
            self._merge()

    def sorted_keys(self) -> Ints:
        self._merge()
        return self._known.keys

    def _merge(self) -> None:
        self._known = LinkLookup(distinct(self._known.keys, *self._waiting), self._segment_count)
        self._waiting = []
        self._waiting_count = 0
