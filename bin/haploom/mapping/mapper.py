"""Mapping a stream of reads on several threads, in order and in bounded memory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np

from haploom.core.ordered_threads import results_in_order
from haploom.formats.reads.read_batches import Reads
from haploom.mapping.batch_kernel import map_batch
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import FRAGMENT, QUALITY, READ, Hits
from haploom.mapping.mate_ranking import mate_of
from haploom.mapping.screening import worth_aligning
from haploom.mapping.wavefront import empty_waves

_Result = TypeVar("_Result")

# The limit on a proper pair's fragment is learnt from this many reads of a lane's first batch,
_SAMPLED_READS = 2000
# which are mapped with this limit.
_LONGEST_SAMPLED_FRAGMENT = 5000
# A read counts if it is in a proper pair whose two reads have this mapping quality.
_MIN_QUALITY = 20
# Until this many reads count, the limit is the default, and the next batch is sampled too,
_MIN_COUNTED_READS = 50
# up to this many batches.
_MAX_SAMPLED_BATCHES = 200
_DEFAULT_LONGEST_FRAGMENT = 1000
# The limit lies this many interquartile ranges above the upper quartile, and _MIN_MARGIN at least.
_MARGIN_IN_RANGES = 4
_MIN_MARGIN = 100


def map_stream(
    index: GraphIndex,
    batches: Iterable[Reads],
    threads: int,
    then: Callable[[Reads, Hits], _Result],
) -> Iterator[_Result]:
    """Map each batch, and yield what `then` makes of it and its hits, in the batches' order.

    `then` runs on the mapping threads, so several calls of it may run at once.
    """

    def process(reads: Reads, longest_fragment: int) -> _Result:
        return then(reads, map_one_batch(index, reads, longest_fragment))

    tasks = (partial(process, *batch) for batch in with_fragment_limits(index, batches))
    return results_in_order(tasks, threads)


def with_fragment_limits(
    index: GraphIndex, batches: Iterable[Reads], screened: bool = False
) -> Iterator[tuple[Reads, int]]:
    """Give each batch its lane's limit on the fragment of a proper pair, or 0 for single reads."""
    limits: dict[int, _FragmentLimit] = defaultdict(_FragmentLimit)
    map_reads = partial(map_one_batch, index, screened=screened)
    for reads in batches:
        yield reads, limits[reads.lane].learnt(reads, map_reads) if reads.paired else 0


def map_one_batch(
    index: GraphIndex, reads: Reads, longest_fragment: int, screened: bool = False
) -> Hits:
    """Map reads as pairs with this limit on their fragments, or one by one if that is 0.

    If they are `screened`, those that seem to be from another locus stay unmapped (`screening.py`).
    """
    strands, seeds, bases = index.strands, index.seeds, reads.bases
    is_wanted = np.ones(len(reads), np.bool_)
    if screened:
        is_wanted = worth_aligning(strands, seeds, reads)
    data, offsets = map_batch(
        strands, seeds, empty_waves(), (bases.data, bases.offsets), is_wanted, longest_fragment
    )
    return Hits(data, offsets, longest_fragment)


class _FragmentLimit:
    """Sets the limit on a proper pair's fragment, far out in the spread of the first pairs."""

    def __init__(self) -> None:
        self._lengths: list[int] = []
        self._sampled_batches = 0
        self._limit = _DEFAULT_LONGEST_FRAGMENT

    def learnt(self, reads: Reads, map_reads: Callable[[Reads, int], Hits]) -> int:
        """Return the limit for a batch, having learnt from it if that is still needed."""
        is_known = len(self._lengths) >= _MIN_COUNTED_READS
        if is_known or self._sampled_batches == _MAX_SAMPLED_BATCHES:
            return self._limit
        self._sampled_batches += 1
        sample = reads.take(np.arange(min(len(reads), _SAMPLED_READS)))
        fields = map_reads(sample, _LONGEST_SAMPLED_FRAGMENT).fields
        is_counted = (fields[:, FRAGMENT] > 0) & (fields[:, QUALITY] >= _MIN_QUALITY)
        is_counted &= np.isin(mate_of(fields[:, READ]), fields[is_counted, READ])
        self._lengths += fields[is_counted, FRAGMENT].tolist()
        if len(self._lengths) >= _MIN_COUNTED_READS:
            lower, upper = np.percentile(self._lengths, [25, 75])
            self._limit = int(upper + max(_MARGIN_IN_RANGES * (upper - lower), _MIN_MARGIN))
        return self._limit
