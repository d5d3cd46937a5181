"""New alleles that are too large or too divergent for a read to align through.

The reads that fit badly are assembled, and the contigs are mapped as long reads.
"""

from itertools import pairwise

import numpy as np

from haploom.arrays import Ints
from haploom.formats.reads import Reads
from haploom.formats.texts import Texts
from haploom.genotyping.edits import Edit, edits_of
from haploom.kmers.counts import KmerCounts
from haploom.kmers.greedy import greedy_contigs
from haploom.mapping import hits
from haploom.mapping.chaining import MAX_JUMP
from haploom.mapping.hits import Hits, blocks_of, position_of, read_span
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_stream
from haploom.sequence.bases import reverse_complement

K = 31
_LONGEST_READ, _LEAST_IDENTITY = 1000, 0.96
_SHORTEST_CONTIG, _FEWEST_READS = 100, 3


def badly_fitting(reads: Reads, found: Hits, paired: bool) -> Texts:
    """Short reads that are unmapped, clipped, divergent or far from their mates, and the mates."""
    fields, lengths = found.fields, reads.bases.lengths
    fits = fields[:, hits.MATCHES] >= _LEAST_IDENTITY * lengths[fields[:, hits.READ]]
    fits &= (fields[:, hits.FRAGMENT] > 0) | (not paired)
    is_bad = lengths <= _LONGEST_READ
    is_bad[fields[fits, hits.READ]] = False
    if paired:
        is_bad = np.repeat(is_bad[::2] | is_bad[1::2], 2)
    return reads.bases.take(np.flatnonzero(is_bad))


def assembled_edits(index: GraphIndex, counts: KmerCounts, threads: int) -> list[Edit]:
    contigs = greedy_contigs(counts, _FEWEST_READS, _SHORTEST_CONTIG)
    batches = Reads.unnamed(contigs).in_batches(1000)

    def edits(reads: Reads, found: Hits) -> list[Edit]:
        small = edits_of(index.strands, reads, found)
        own = [found.data[first:last] for first, last in pairwise(found.offsets.tolist())]
        own.sort(key=lambda hit: (hit[hits.READ], read_span(hit)))
        large = (_between(index, reads, first, second) for first, second in pairwise(own))
        return [*map(small.edit, range(len(small.table))), *filter(None, large)]

    return [edit for found in map_stream(index, batches, False, threads, edits) for edit in found]


def _between(index: GraphIndex, reads: Reads, first: Ints, second: Ints) -> Edit | None:
    """What joins two neighbouring hits of a contig, if the second lies further on."""
    if (first[hits.READ], first[hits.REVERSE]) != (second[hits.READ], second[hits.REVERSE]):
        return None
    bases = reads.bases[first[hits.READ]]
    if first[hits.REVERSE]:
        bases, first, second = reverse_complement(bases), second, first
    # Where both align the same bases, the second keeps them, which puts a deletion leftmost.
    end = second[hits.QUERY_START]
    start = min(first[hits.QUERY_END], end)
    after, before = position_of(blocks_of(first), start - 1), position_of(blocks_of(second), end)
    is_near = 0 <= after < before < min(after + MAX_JUMP, len(index.strands.bases) // 2)
    return Edit(int(after), int(before), bases[start:end].tobytes()) if is_near else None
