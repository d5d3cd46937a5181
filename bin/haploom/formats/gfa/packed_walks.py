"""Walks that are held compressed, and are unpacked each time that their steps are asked for.

The walks of many haplotypes are far larger than the graph that they share. But a build numbers its
segments along the reference, so a walk goes up in a few small strides, which compress well:

    steps     2002 2004 2008 2010 2014 2018
    strides   2002    2    4    2    4    4
"""

from typing import Self

import numpy as np

from haploom.core.arrays import Ints, narrowed
from haploom.core.zstandard import zstd
from haploom.formats.gfa.elements import Walk


def strides_of(steps: Ints) -> Ints:
    return np.diff(steps, prepend=0)


class PackedWalk(Walk):
    """It stands in for a `Walk` anywhere. `dataclasses.replace` gives a packed one again."""

    @classmethod
    def of(cls, walk: Walk) -> Self:
        return cls(walk.sample, walk.haplotype, walk.contig, walk.start, walk.end, walk.steps)

    @property
    def steps(self) -> Ints:
        packed, dtype = vars(self)["packed"]
        return np.cumsum(np.frombuffer(zstd.decompress(packed), dtype), dtype=np.int64)

    @steps.setter
    def steps(self, steps: Ints) -> None:
        """Only the constructor of `Walk`, which is frozen, gets here."""
        strides = narrowed(strides_of(steps))
        vars(self)["packed"] = zstd.compress(strides.data, level=1), strides.dtype
