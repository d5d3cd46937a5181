"""The kernel that maps a batch of reads or pairs."""

import numpy as np

from haploom.arrays import Bases, Ints
from haploom.jit import kernel
from haploom.mapping.alignment import Query
from haploom.mapping.anchors import anchors_within, look_up
from haploom.mapping.borrowing import borrowed
from haploom.mapping.candidates import add_candidates, find_candidates, reported
from haploom.mapping.chaining import order_of
from haploom.mapping.hits import READ
from haploom.mapping.pairs import discount_unseen, head_of, rank_pairs, scores_of
from haploom.mapping.seeds import Seeds
from haploom.mapping.strands import Strands, other_position
from haploom.mapping.wavefront import Waves
from haploom.sequence.bases import COMPLEMENTS
from haploom.sequence.kmers import hash_bases

_RESCUES = 2


@kernel
def both_strands(bases: Bases) -> Query:
    flipped = np.empty(len(bases), np.uint8)
    for index in range(len(bases)):
        flipped[index] = COMPLEMENTS[bases[len(bases) - 1 - index]]
    return bases, flipped


@kernel
def map_batch(
    strands: Strands, seeds: Seeds, waves: Waves, bases: Bases, offsets: Ints, longest_fragment: int
) -> tuple[Ints, Ints]:
    """The hits end to end, and their offsets. Reads are pairs if `longest_fragment` is not 0."""
    strands, seeds, waves, bases = borrowed((strands, seeds, waves, bases))
    hits, mates = [np.zeros(0, np.int64)][:0], 1 + (longest_fragment > 0)
    for first in range(0, len(offsets) - 1, mates):
        queries, kmers, found = [(bases, bases)][:0], [np.zeros((0, 4), np.int64)][:0], [hits][:0]
        for read in range(first, first + mates):
            queries.append(both_strands(bases[offsets[read] : offsets[read + 1]]))
            kmers.append(look_up(seeds, queries[-1][0]))
            found.append(find_candidates(strands, seeds, waves, queries[-1], kmers[-1]))
        digest = hash_bases(queries[0][0][:64])
        if mates == 2 and not rank_pairs(strands, found[0], found[1], longest_fragment, digest):
            for mate in range(2):
                # Segments near each other mostly have near numbers, and so near positions.
                near = found[1 - mate]
                for index in order_of(-scores_of(near))[:_RESCUES]:
                    end = other_position(strands, head_of(strands, near[index])[1])
                    reach = 2 * longest_fragment
                    anchors = anchors_within(strands, seeds, kmers[mate], end - reach, end + 1)
                    add_candidates(strands, waves, queries[mate], anchors, seeds.k, found[mate])
            rank_pairs(strands, found[0], found[1], longest_fragment, digest)
        for mate in range(mates):
            if mates == 2 and len(found[1 - mate]):
                discount_unseen(found[mate])
            for hit in reported(found[mate], digest):
                hit[READ] = first + mate
                hits.append(hit)
    starts = np.zeros(len(hits) + 1, np.int64)
    for index, hit in enumerate(hits):
        starts[index + 1] = starts[index] + len(hit)
    data = np.empty(starts[-1], np.int64)
    for index, hit in enumerate(hits):
        for field in range(len(hit)):
            data[starts[index] + field] = hit[field]
    return data, starts
