"""The kernel that maps a batch of reads, or of pairs. The package's docstring lists its steps."""

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import COMPLEMENTS
from haploom.core.kernels.jit import inline_kernel, kernel
from haploom.core.kmer_hashes import hash_bases
from haploom.mapping.candidates import add_candidates, find_candidates
from haploom.mapping.graph_anchors import look_up
from haploom.mapping.hits import READ, no_hits
from haploom.mapping.mapping_quality import select_hits
from haploom.mapping.mate_ranking import (
    anchors_facing,
    discount_unseen_rivals,
    hits_to_rescue_from,
    rank_pairs,
)
from haploom.mapping.points import BothStrands
from haploom.mapping.seed_table import Seeds
from haploom.mapping.strands import Strands
from haploom.mapping.wavefront import Waves

# Ties are broken by a hash of this many bases from the start of the read, or of the first mate.
_HASHED_BASES = 64


@kernel
def both_strands(bases: Bases) -> BothStrands:
    flipped = np.empty(len(bases), np.uint8)
    for index in range(len(bases)):
        flipped[index] = COMPLEMENTS[bases[len(bases) - 1 - index]]
    return BothStrands(bases, flipped)


@kernel
def map_batch(
    strands: Strands,
    seeds: Seeds,
    waves: Waves,
    reads: tuple[Bases, Ints],
    is_wanted: Flags,
    longest_fragment: int,
) -> tuple[Ints, Ints]:
    """Map the wanted `reads`, which are bases and offsets. Returns the same two of `Hits`.

    Unless `longest_fragment` is 0, reads 0 and 1 are a pair, and 2 and 3, and so on.
    """
    bases, offsets = reads
    reported = no_hits()
    is_paired = longest_fragment > 0
    for index in range(0, len(offsets) - 1, 2 if is_paired else 1):
        if not is_wanted[index]:
            continue
        read = both_strands(bases[offsets[index] : offsets[index + 1]])
        digest = hash_bases(read.forward[:_HASHED_BASES])
        if is_paired:
            mate = both_strands(bases[offsets[index + 1] : offsets[index + 2]])
            of_read, of_mate = _map_pair(
                strands, seeds, waves, (read, mate), longest_fragment, digest
            )
            _report(of_read, index, digest, reported)
            _report(of_mate, index + 1, digest, reported)
        else:
            found = find_candidates(strands, seeds, waves, read, look_up(seeds, read.forward))
            _report(found, index, digest, reported)
    return _end_to_end(reported)


@inline_kernel
def _map_pair(
    strands: Strands,
    seeds: Seeds,
    waves: Waves,
    mates: tuple[BothStrands, BothStrands],
    longest_fragment: int,
    digest: np.uint64,
) -> tuple[list[Ints], list[Ints]]:
    """Find the candidate hits of both mates, and rank them as pairs.

    If their best hits are no proper pair, each mate is looked for again near the other's best hits,
    this time with its common k-mers too.
    """
    first, second = mates
    first_kmers = look_up(seeds, first.forward)
    second_kmers = look_up(seeds, second.forward)
    firsts = find_candidates(strands, seeds, waves, first, first_kmers)
    seconds = find_candidates(strands, seeds, waves, second, second_kmers)
    if not rank_pairs(strands, firsts, seconds, longest_fragment, digest):
        for read, kmers, found, of_other in (
            (first, first_kmers, firsts, seconds),
            (second, second_kmers, seconds, firsts),
        ):
            for index in hits_to_rescue_from(of_other):
                anchors = anchors_facing(strands, seeds, kmers, of_other[index], longest_fragment)
                add_candidates(strands, waves, read, anchors, seeds.k, found)
        rank_pairs(strands, firsts, seconds, longest_fragment, digest)
    if len(firsts) and len(seconds):
        discount_unseen_rivals(firsts)
        discount_unseen_rivals(seconds)
    return firsts, seconds


@kernel
def _report(found: list[Ints], read: int, digest: np.uint64, reported: list[Ints]) -> None:
    """Select among the candidates of the read with this index, and add its hits to `reported`."""
    for hit in select_hits(found, digest):
        hit[READ] = read
        reported.append(hit)


@kernel
def _end_to_end(hits: list[Ints]) -> tuple[Ints, Ints]:
    """Copy hits into one array. Returns it, and their offsets in it."""
    offsets = np.zeros(len(hits) + 1, np.int64)
    for index, hit in enumerate(hits):
        offsets[index + 1] = offsets[index] + len(hit)
    data = np.empty(offsets[-1], np.int64)
    for index, hit in enumerate(hits):
        for at in range(len(hit)):
            data[offsets[index] + at] = hit[at]
    return data, offsets
