"""The distinct links of walks that pass by one at a time."""

import numpy as np

from haploom.core.arrays import Ints, distinct, find_sorted
from haploom.results.built_graph import keys_either_way


class LinkSet:
    """It holds each link as its key (`keys_either_way`), which is the same in both directions."""

    def __init__(self) -> None:
        self._known = np.zeros(0, np.int64)
        # Inserting into the sorted keys copies them all, so new ones wait until they are as many.
        self._waiting: list[Ints] = []
        self._waiting_count = 0

    def add_walk(self, steps: Ints) -> None:
        keys = keys_either_way(steps[:-1], steps[1:])
        new = keys[find_sorted(self._known, keys) < 0]
        self._waiting.append(new)
        self._waiting_count += len(new)
        if self._waiting_count > len(self._known):
            self._merge()

    def sorted_keys(self) -> Ints:
        self._merge()
        return self._known

    def _merge(self) -> None:
        self._known = distinct(self._known, *self._waiting)
        self._waiting = []
        self._waiting_count = 0
