"""Finding new alleles that are too large or too divergent for a short read to align through.

The reads of such an allele fit the graph badly or not at all. They are assembled from their k-mers,
and the contigs are mapped as long reads. A contig shows
edits (`known/augmentation.py`) in two ways: inside
a hit, as any read does, and between two hits that follow each other on the contig and in the graph.

    contig     [ first hit ] G G A T [ second hit ]
    graph    ..[ first hit ] C       [ second hit ]..      an edit that puts GGAT in place of C
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from haploom.core.arrays import Ints, distinct, offsets_of, ranges
from haploom.core.bases import excerpts, reverse_complement
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import Reads
from haploom.genotyping.known.augmentation import Edit
from haploom.genotyping.reads.tracks import IS_REVERSE, QUALITY, READ, Tracks
from haploom.kmers.counts import KmerCounts, count_kmers, kmers_along
from haploom.kmers.greedy import greedy_contigs
from haploom.mapping import hits
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import Hits, position_of, read_span
from haploom.mapping.linear_chaining import MAX_JUMP
from haploom.mapping.mapper import map_stream
from haploom.mapping.strands import Strands

# The length of the k-mers that contigs are assembled from.
K = 31
# A contig starts from a k-mer that was seen this often.
_MIN_SEED_COUNT = 3
_MIN_CONTIG_LENGTH = 100
_CONTIGS_PER_BATCH = 1000
_MIN_MAPPING_QUALITY = 10
# Where the k-mers start by which a stray contig is recognised: near its start, and near its end.
_PROBE_OFFSETS = np.array([0, 20, 40, 60, -K, -K - 20, -K - 40, -K - 60])


def contigs_of(counts: KmerCounts) -> Texts:
    return greedy_contigs(counts, _MIN_SEED_COUNT, _MIN_CONTIG_LENGTH)


def local_contigs(loose_reads: Iterable[Texts], stray_contigs: Texts, scratch: Path) -> Texts:
    """Assemble a region's loose reads, together with the stray contigs that they overlap."""
    counts = count_kmers(loose_reads, K, scratch / "kmers", fewest=2)
    probes = np.repeat(np.arange(len(stray_contigs)), len(_PROBE_OFFSETS))
    into = np.tile(_PROBE_OFFSETS, len(stray_contigs))
    starts = np.where(into < 0, stray_contigs.offsets[probes + 1], stray_contigs.offsets[probes])
    lengths = np.full(len(probes), K)
    probed = excerpts(stray_contigs.data, starts + into, lengths)
    is_shared = counts.indexes(kmers_along(probed, offsets_of(lengths), K)) >= 0
    recruited = stray_contigs.take(distinct(probes[is_shared]))
    return contigs_of(counts.with_sequences(recruited, _MIN_SEED_COUNT))


def assembled_edits(index: GraphIndex, contigs: Texts, threads: int) -> list[Edit]:
    """Map contigs, and list their edits."""

    def edits_of_batch(batch: Reads, found: Hits) -> list[Edit]:
        edits = list(_edits_inside(index.strands, batch, Tracks.of(index.strands, found)))
        along_contigs = sorted(found, key=lambda hit: (hit[hits.READ], read_span(hit)))
        for first, second in pairwise(along_contigs):
            if edit := _edit_between(index.strands, batch, first, second):
                edits.append(edit)
        return edits

    batches = Reads.unnamed(contigs).in_batches(_CONTIGS_PER_BATCH)
    mapped = map_stream(index, batches, threads, edits_of_batch)
    return [edit for edits in mapped for edit in edits]


def _edits_inside(strands: Strands, contigs: Reads, tracks: Tracks) -> Iterator[Edit]:
    """Yield what each track has between two of its matching bases."""
    for row, (first, end) in zip(tracks.rows, pairwise(tracks.offsets), strict=True):
        if row[QUALITY] < _MIN_MAPPING_QUALITY:
            continue
        bases = contigs.bases[row[READ]]
        bases = reverse_complement(bases) if row[IS_REVERSE] else bases
        block_offsets, block_positions, lengths = tracks.blocks[first:end].T
        offsets, positions = ranges(block_offsets, lengths), ranges(block_positions, lengths)
        matches = np.flatnonzero(bases[offsets] == strands.bases[positions])
        offsets, positions = offsets[matches], positions[matches]
        strides = np.diff(positions)
        for at in np.flatnonzero(((np.diff(offsets) > 1) | (strides > 1)) & (strides > 0)):
            between = bases[offsets[at] + 1 : offsets[at + 1]].tobytes()
            yield Edit(int(positions[at]), int(positions[at + 1]), between)


def _edit_between(strands: Strands, contigs: Reads, first: Ints, second: Ints) -> Edit | None:
    """Return the edit that joins two hits, if there is one.

    They must be on one strand of one contig, and in the same order on the graph's forward strand,
    less than MAX_JUMP positions apart.
    """
    if first[hits.READ] != second[hits.READ] or first[hits.REVERSE] != second[hits.REVERSE]:
        return None
    bases = contigs.bases[first[hits.READ]]
    if first[hits.REVERSE]:
        bases = reverse_complement(bases)
        first, second = second, first
    # Where both align the same bases, the second keeps them, which puts a deletion leftmost.
    end = second[hits.QUERY_START]
    start = min(first[hits.QUERY_END], end)
    left = int(position_of(first, start - 1))
    right = int(position_of(second, end))
    if not 0 <= left < right < min(left + MAX_JUMP, len(strands.bases) // 2):
        return None
    return Edit(left, right, bases[start:end].tobytes())
