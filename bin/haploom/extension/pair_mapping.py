"""Mapping read pairs to a draft's contigs and to the guide, which is a related genome.

Most pairs lie deep inside a long contig and can add nothing to it. They are dropped batch by batch,
after they have counted towards the contigs' depths and the lengths of the fragments.

Reads are numbered so that mates are neighbours: 0 and 1, 2 and 3, and so on. Where they map is
a table of *mappings*, with one row for each read and the columns below.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Flags, IntOrInts, Ints
from haploom.core.kernels.jit import also_in_kernels
from haploom.core.store import SequenceStore
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import Reads
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping import hits
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import Hits
from haploom.mapping.mapper import map_stream

# The columns of a table of mappings.
SEQUENCE = 0  # The index of the contig, or of the guide's sequence.
START = 1  # Of the whole read, clipped bases included. It is negative if the read hangs over.
REVERSE = 2  # 1 if the read lies on the reverse strand, else 0.
QUALITY = 3  # The mapping quality.
_COLUMNS = 4
# A read without a mapping has this in every column.
UNMAPPED = -1
SURE_QUALITY = 20

_LONGEST_FRAGMENT = 5000
# With fewer proper pairs, the fragments' length counts as unknown.
_FEWEST_FRAGMENTS = 20
# Pairs deep inside a contig of this length are of no use. A shorter one may be a repeat.
_SURELY_UNIQUE_LENGTH = 10_000
# The share of its bases that a read must match, in its own genome and in a related one.
_LEAST_MATCH_ON_CONTIGS = 0.9
_LEAST_MATCH_ON_GUIDE = 0.4
_BATCH_READS = 10_000


class NoPairsError(Exception):
    """Too few pairs lie properly on one contig to tell how long the fragments are."""


class Fragments(NamedTuple):
    """The insert length I and its variability D of AlignGraph (Bao, Jiang and Girke 2014)."""

    length: int  # The median.
    variability: int  # From the median to the further of the first and the last percentile.

    @property
    def longest(self) -> int:
        return self.length + self.variability


@dataclass(frozen=True)
class Pairs:
    """The pairs that were kept, and what all pairs together showed."""

    bases: Texts  # Of each kept read.
    on_contigs: Ints  # The mappings of the kept reads.
    depths: NDArray[np.float64]  # The mean depth of each contig.
    fragments: Fragments
    total: int  # The number of pairs, kept or not.


@also_in_kernels
def mate_of(read: IntOrInts) -> IntOrInts:
    return read ^ 1


def collect_pairs(contigs: SequenceStore, batches: Iterable[Reads], threads: int) -> Pairs:
    """Map all pairs to the contigs, and keep those with neither mate deep inside a long contig."""
    kept_bases = []
    kept_mappings = []
    matched_bases = np.zeros(len(contigs))
    fragment_counts = np.zeros(_LONGEST_FRAGMENT + 1, np.int64)  # By length.
    total = 0
    pairs = (reads for reads in batches if reads.paired)
    mapped = map_stream(_index(contigs), pairs, threads, then=lambda *batch: batch)
    for reads, found in mapped:
        total += len(reads) // 2
        matches = found.fields[:, hits.MATCHES]
        matched_bases += np.bincount(_sequences(found), weights=matches, minlength=len(contigs))
        fragment_lengths = np.minimum(found.fields[:, hits.FRAGMENT], _LONGEST_FRAGMENT)
        fragment_counts += np.bincount(fragment_lengths, minlength=len(fragment_counts))

        mappings = _mappings(reads, found, contigs.lengths, _LEAST_MATCH_ON_CONTIGS)
        is_deep = _is_deep(mappings, contigs.lengths, _estimate_fragments(fragment_counts))
        is_pair_kept = ~is_deep[::2] & ~is_deep[1::2]
        kept = np.flatnonzero(np.repeat(is_pair_kept, 2))
        kept_bases.append(reads.bases.take(kept))
        kept_mappings.append(mappings[kept])

    fragments = _estimate_fragments(fragment_counts)
    if fragments is None:
        raise NoPairsError
    depths = matched_bases / contigs.lengths
    return Pairs(Texts.joined(kept_bases), np.concatenate(kept_mappings), depths, fragments, total)


def map_to_guide(guide: SequenceStore, bases: Texts, threads: int) -> Ints:
    """Map paired reads to the guide, and return their mappings.

    A read in a repeat goes where its mate is, or else to any of the copies.
    """
    tables = map_stream(
        _index(guide),
        Reads.unnamed(bases, paired=True).in_batches(_BATCH_READS),
        threads=threads,
        then=lambda reads, found: _mappings(reads, found, guide.lengths, _LEAST_MATCH_ON_GUIDE),
    )
    return np.concatenate([np.zeros((0, _COLUMNS), np.int64), *tables])


def _index(sequences: SequenceStore) -> GraphIndex:
    """Index sequences for the read mapper, as a graph with a segment for each and no links.

    Each segment ends in the store's separator, which matches nothing.
    """
    offsets = np.append(sequences.starts, len(sequences.bases))
    return GraphIndex.build(SequenceGraph(Texts(sequences.bases, offsets)))


def _sequences(found: Hits) -> Ints:
    """The sequence of each hit. Without links, it is the one vertex that follows the fields."""
    sequences: Ints = found.data[found.offsets[:-1] + hits.FIELDS]
    return sequences


def _mappings(reads: Reads, found: Hits, sequence_lengths: Ints, least_match: float) -> Ints:
    """Make the table of mappings from the reads' primary hits.

    A read must match in the share `least_match` of its bases, less those that hang over an end.
    """
    fields = found.fields
    sequences = _sequences(found)
    starts = fields[:, hits.PATH_START] - fields[:, hits.QUERY_START]
    ends = starts + fields[:, hits.READ_LENGTH]
    bases_inside = np.minimum(ends, sequence_lengths[sequences]) - np.maximum(starts, 0)
    is_primary = fields[:, hits.SUPPLEMENTARY] == 0
    is_good = is_primary & (fields[:, hits.MATCHES] >= least_match * bases_inside)

    rows = np.column_stack([sequences, starts, fields[:, hits.REVERSE], fields[:, hits.QUALITY]])
    mappings = np.full((len(reads), _COLUMNS), UNMAPPED, np.int64)
    mappings[fields[is_good, hits.READ]] = rows[is_good]
    return mappings


def _is_deep(mappings: Ints, contig_lengths: Ints, fragments: Fragments | None) -> Flags:
    """Whether each read surely lies in a long contig, over two fragments from both its ends."""
    margin = 2 * (fragments.longest if fragments else _LONGEST_FRAGMENT)
    lengths = contig_lengths[mappings[:, SEQUENCE]]
    is_inside = (mappings[:, START] > margin) & (mappings[:, START] < lengths - margin)
    is_sure = (mappings[:, QUALITY] >= SURE_QUALITY) & (lengths >= _SURELY_UNIQUE_LENGTH)
    is_deep: Flags = is_inside & is_sure
    return is_deep


def _estimate_fragments(counts: Ints) -> Fragments | None:
    """Describe the fragments by how many have each length. Returns None if there are too few."""
    # A length of 0 stands for a pair that is not proper.
    totals = np.cumsum(counts[1:])
    if totals[-1] < _FEWEST_FRAGMENTS:
        return None
    ranks = totals[-1] * np.array([0.01, 0.5, 0.99])
    low, median, high = (1 + np.searchsorted(totals, ranks)).tolist()
    return Fragments(median, max(high - median, median - low))
