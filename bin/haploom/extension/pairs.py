"""The pairs that can add to a draft, and where each read lies on its contigs and on the guide."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.arrays import Ints
from haploom.formats.reads import Reads
from haploom.formats.store import SequenceStore
from haploom.formats.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping import hits
from haploom.mapping.hits import Hits
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_stream

# A read's SEQUENCE is -1 if it has none. START is where its strand along that sequence would begin.
SEQUENCE, START, REVERSE, QUALITY = range(4)
SURE_QUALITY = 20
_LONGEST_FRAGMENT, _FEWEST_FRAGMENTS = 5000, 20
# Pairs deep inside a contig of this length are of no use. A shorter one may be a repeat.
_SURELY_UNIQUE = 10_000
_BATCH_READS = 10_000


class NoPairsError(Exception):
    pass


class Fragments(NamedTuple):
    """The paper's insert length I, and its variability D."""

    length: int
    variability: int


@dataclass(frozen=True)
class Pairs:
    bases: Texts
    on_contigs: Ints
    depths: NDArray[np.float64]  # Of each contig.
    fragments: Fragments
    total: int


def collect_pairs(contigs: SequenceStore, batches: Iterable[Reads], threads: int) -> Pairs:
    kept, places, aligned, total = [], [], np.zeros(len(contigs)), 0
    lengths = np.zeros(_LONGEST_FRAGMENT + 1, np.int64)
    for reads, found in map_stream(_index(contigs), batches, True, threads, lambda *both: both):
        own, fields = _places(reads, found, contigs.lengths, 0.9), found.fields
        aligned += np.bincount(_sequences(found), fields[:, hits.MATCHES], len(contigs))
        lengths += np.bincount(
            np.minimum(fields[:, hits.FRAGMENT], _LONGEST_FRAGMENT), minlength=len(lengths)
        )
        sizes = contigs.lengths[own[:, SEQUENCE]]
        margin = 2 * sum(_fragments(lengths) or [_LONGEST_FRAGMENT])
        is_deep = (own[:, START] > margin) & (own[:, START] < sizes - margin)
        is_deep &= (own[:, QUALITY] >= SURE_QUALITY) & (sizes >= _SURELY_UNIQUE)
        wanted = np.flatnonzero(np.repeat(~is_deep[::2] & ~is_deep[1::2], 2))
        kept.append(reads.bases.take(wanted))
        places.append(own[wanted])
        total += len(reads) // 2
    if not (fragments := _fragments(lengths)):
        raise NoPairsError
    return Pairs(
        Texts.joined(kept), np.concatenate(places), aligned / contigs.lengths, fragments, total
    )


def on_guide(guide: SequenceStore, bases: Texts, threads: int) -> Ints:
    """A read in a repeat goes where its mate is, or else to any of the copies."""
    found = map_stream(
        _index(guide),
        Reads.unnamed(bases).in_batches(_BATCH_READS),
        True,
        threads,
        lambda reads, own: _places(reads, own, guide.lengths, 0.4),
    )
    return np.concatenate([np.zeros((0, 4), np.int64), *found])


def _index(sequences: SequenceStore) -> GraphIndex:
    """Each segment ends in the store's separator, which matches nothing."""
    offsets = np.append(sequences.starts, len(sequences.bases))
    return GraphIndex.build(SequenceGraph(Texts(sequences.bases, offsets)))


def _sequences(found: Hits) -> Ints:
    sequences: Ints = found.data[found.offsets[:-1] + hits.FIELDS]
    return sequences


def _places(reads: Reads, found: Hits, lengths: Ints, least_share: float) -> Ints:
    """A read must match in a share of its bases, less those that hang over an end."""
    fields, sequences = found.fields, _sequences(found)
    starts = fields[:, hits.PATH_START] - fields[:, hits.QUERY_START]
    inside = np.minimum(starts + fields[:, hits.READ_LENGTH], lengths[sequences]) - np.maximum(
        starts, 0
    )
    fits = (fields[:, hits.SUPPLEMENTARY] == 0) & (fields[:, hits.MATCHES] >= least_share * inside)
    places = np.full((len(reads), 4), -1, np.int64)
    columns = sequences, starts, fields[:, hits.REVERSE], fields[:, hits.QUALITY]
    places[fields[fits, hits.READ]] = np.column_stack(columns)[fits]
    return places


def _fragments(counts: Ints) -> Fragments | None:
    """From how many have each length. The limits are the first and the last percentile."""
    totals = np.cumsum(counts[1:])
    if totals[-1] < _FEWEST_FRAGMENTS:
        return None
    low, middle, high = (
        1 + np.searchsorted(totals, totals[-1] * np.array([0.01, 0.5, 0.99]))
    ).tolist()
    return Fragments(middle, max(high - middle, middle - low))
