"""Mapping a stream of reads on several threads, in order and in bounded memory."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain
from typing import TypeVar

import numpy as np

from haploom.formats.reads import Reads
from haploom.mapping.batches import map_batch
from haploom.mapping.hits import FRAGMENT, QUALITY, Hits
from haploom.mapping.index import GraphIndex
from haploom.mapping.wavefront import empty_waves

_Result = TypeVar("_Result")
_LONGEST_FRAGMENT, _USUAL_FRAGMENT = 5000, 1000
_SAMPLED_READS, _FEWEST_FRAGMENTS, _SURE_QUALITY = 2000, 50, 20


def map_stream(
    index: GraphIndex,
    batches: Iterable[Reads],
    paired: bool,
    threads: int,
    then: Callable[[Reads, Hits], _Result],
) -> Iterator[_Result]:
    """What `then` makes of each batch and its hits. It runs on the threads too."""
    batches = iter(batches)
    if (first := next(batches, None)) is None:
        return
    longest = _longest_fragment(index, first) if paired else 0
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Result]] = deque()
        for reads in chain([first], batches):
            running.append(pool.submit(lambda own: then(own, _map(index, own, longest)), reads))
            if len(running) > 2 * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _map(index: GraphIndex, reads: Reads, longest_fragment: int) -> Hits:
    bases = reads.bases
    return Hits(
        *map_batch(
            index.strands, index.seeds, empty_waves(), bases.data, bases.offsets, longest_fragment
        )
    )


def _longest_fragment(index: GraphIndex, reads: Reads) -> int:
    """Of a proper pair: far out in the spread of the first pairs' fragments."""
    fields = _map(
        index, reads.take(np.arange(min(len(reads), _SAMPLED_READS))), _LONGEST_FRAGMENT
    ).fields
    lengths = fields[(fields[:, FRAGMENT] > 0) & (fields[:, QUALITY] >= _SURE_QUALITY), FRAGMENT]
    if len(lengths) < _FEWEST_FRAGMENTS:
        return _USUAL_FRAGMENT
    low, high = np.percentile(lengths, [25, 75])
    return int(high + max(4 * (high - low), 100))
