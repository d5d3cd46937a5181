"""Other places of a stretch of a contig, which are its *rivals*.

The aligner gives a stretch one place, from the k-mers that the reference has once. If there are
many of those, no other place can compete. Otherwise every copy of every k-mer is a *hit*, and votes
for its *shift*: its position on the reference less that on the contig. One hit at each of the
shifts with the most votes is extended to a place.

    reference   .... R .... r ....      R and r are copies of a repeat
    contig           R                  nearly all of its k-mers vote for both
"""

from collections.abc import Sequence

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import exact_match
from haploom.align.local.kmer_index import (
    COPY_COLUMNS,
    COPY_POSITION,
    IndexedReference,
    locate_kmer,
    sample_kmers,
)
from haploom.align.local.local_aligner import AnchorAligner, extended
from haploom.align.place.costs import NEAR
from haploom.align.place.places import Place
from haploom.core.arrays import Bases, Flags, Ints, changes
from haploom.core.bases import reverse_complement
from haploom.core.kernels.jit import kernel

# So many unique k-mers, none overlapping another, make a search for rivals needless.
_ENOUGH_UNIQUE_KMERS = 40
# They are counted in chunks of so many bases, until there are enough.
_CHUNK_LENGTH = 4096
# At most so many of a stretch's k-mers vote, each with so many of its copies.
_MAX_VOTING_KMERS = 1000
_MAX_COPIES = 100
_MAX_RIVALS = 4
# Hits whose shifts are this close vote for one place.
_VOTE_BAND = 30
# A hit whose shift is this close to that of the stretch's own place is of that place.
_OWN_BAND = 8

# The columns of a table of hits.
_QUERY = 0  # Where the k-mer starts in the stretch, on the strand that matches.
_REF = 1
_REVERSE = 2
_COLUMNS = 3


def find_rivals(aligner: AnchorAligner, run: Sequence[Place]) -> list[Place]:
    """Return other places for the stretch of `run`: places that follow each other in line."""
    if is_unique(aligner, run):
        return []
    subcontig = run[0].subcontig
    start, end = run[0].start - subcontig.offset, run[-1].end - subcontig.offset
    reference = aligner.index.with_bases(aligner.reference.bases)
    own = [place.alignment for place in (run[::-1] if run[0].reverse else run)]
    excerpt = subcontig.excerpt(start, end)
    hits = _all_hits(reference, excerpt.bases, excerpt.strand(reverse=True))
    room = max(0, start - NEAR), min(len(subcontig.bases), end + NEAR)
    rivals = []
    for query, ref, reverse in _most_voted(hits[~_is_own_hit(own, hits)]).tolist():
        seed = subcontig.from_subcontig(
            start, end, Alignment(ref, query, exact_match(reference.k), bool(reverse))
        )
        rivals.append(
            Place(
                subcontig,
                extended(aligner.reference, subcontig, seed, *room, aligner.mismatch_cost),
            )
        )
    return rivals


def is_unique(aligner: AnchorAligner, run: Sequence[Place]) -> bool:
    """Whether enough of a run's k-mers occur only at its place, or none at another."""
    reference = aligner.index.with_bases(aligner.reference.bases)
    subcontig = run[0].subcontig
    bases = subcontig.bases[run[0].start - subcontig.offset : run[-1].end - subcontig.offset]
    ref_start, ref_end = min(own.ref_start for own in run), max(own.ref_end for own in run)
    unique = 0
    elsewhere = 0
    for chunk_start in range(0, len(bases), _CHUNK_LENGTH):
        forward = bases[chunk_start : chunk_start + _CHUNK_LENGTH]
        unique_in_chunk, elsewhere_in_chunk = _count_kmers(
            reference, forward, reverse_complement(forward), ref_start, ref_end
        )
        unique += unique_in_chunk
        elsewhere += elsewhere_in_chunk
        if unique >= _ENOUGH_UNIQUE_KMERS:
            return True
    return not elsewhere


def _is_own_hit(own: list[Alignment], hits: Ints) -> Flags:
    """Flag the hits that have the shift which the stretch's own alignments have there."""
    # The shift at each corner, which is where a run of a CIGAR starts.
    query_corners = np.concatenate([alignment.query for alignment in own])
    shifts = np.concatenate([alignment.ref for alignment in own]) - query_corners
    on_subcontig = hits[:, _QUERY] + own[0].query_start
    corner_before = np.maximum(np.searchsorted(query_corners, on_subcontig, "right") - 1, 0)
    distance = np.abs(hits[:, _REF] - on_subcontig - shifts[corner_before])
    is_on_strand: Flags = hits[:, _REVERSE] == own[0].reverse
    is_close: Flags = distance <= _OWN_BAND
    return is_on_strand & is_close


def _most_voted(hits: Ints) -> Ints:
    """Return one hit from each of the places that the most hits agree on."""
    shifts = hits[:, _REF] - hits[:, _QUERY]
    order = np.lexsort((shifts, hits[:, _REVERSE]))
    hits = hits[order]
    starts_a_place = changes(hits[:, _REVERSE])
    starts_a_place[1:] |= np.diff(shifts[order]) > _VOTE_BAND
    firsts = np.flatnonzero(starts_a_place)
    votes = np.diff(firsts, append=len(hits))
    best = np.argsort(-votes, kind="stable")[:_MAX_RIVALS]
    middle_hits: Ints = hits[firsts[best] + votes[best] // 2]
    return middle_hits


@kernel
def _count_kmers(
    reference: IndexedReference, forward: Bases, backward: Bases, place_start: int, place_end: int
) -> tuple[int, int]:
    """Count the sampled k-mers that occur only at a place, and those that have any other copy.

    `backward` is the reverse complement of `forward`. K-mers that overlap a unique one are passed
    over, and the count stops once there are enough unique ones.
    """
    k = reference.k
    hashes = np.empty(len(forward), np.uint64)
    positions = np.empty(len(forward), np.int64)
    copies = np.empty((2, COPY_COLUMNS), np.int64)  # Two show that a k-mer is not unique.
    unique = 0
    elsewhere = 0
    resume_at = 0
    for index in range(sample_kmers(forward, k, reference.sampling, hashes, positions)):
        position = positions[index]
        if position < resume_at:
            continue
        kmer = forward[position:][:k]
        flipped = backward[len(forward) - position - k :][:k]
        count = locate_kmer(reference, hashes[index], kmer, flipped, copies)
        if count == 1 and place_start <= copies[0, COPY_POSITION] < place_end:
            unique += 1
            resume_at = position + k
            if unique == _ENOUGH_UNIQUE_KMERS:
                break
        elif count:
            elsewhere += 1
    return unique, elsewhere


@kernel
def _all_hits(reference: IndexedReference, forward: Bases, backward: Bases) -> Ints:
    """Return the table of hits of evenly spread k-mers. `backward` is the reverse complement."""
    k = reference.k
    hashes = np.empty(len(forward), np.uint64)
    positions = np.empty(len(forward), np.int64)
    sampled = sample_kmers(forward, k, reference.sampling, hashes, positions)
    copies = np.empty((_MAX_COPIES, COPY_COLUMNS), np.int64)
    hits = np.empty((min(sampled, _MAX_VOTING_KMERS) * _MAX_COPIES, _COLUMNS), np.int64)
    size = 0
    for index in range(0, sampled, 1 + sampled // _MAX_VOTING_KMERS):
        position = positions[index]
        mirrored = len(forward) - position - k  # Where the k-mer starts in `backward`.
        kmer = forward[position:][:k]
        flipped = backward[mirrored:][:k]
        count = locate_kmer(reference, hashes[index], kmer, flipped, copies)
        for ref, reverse in copies[:count]:
            hits[size, _QUERY] = mirrored if reverse else position
            hits[size, _REF] = ref
            hits[size, _REVERSE] = reverse
            size += 1
    return hits[:size]
