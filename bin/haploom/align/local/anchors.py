"""Anchors: exact matches between a query and the reference, which local alignments are made of.

The query's sampled k-mers are looked up in the reference's index (`kmer_index.py`), from left to
right. A hit is extended both ways for as long as the bases are equal. K-mers that lie wholly inside
that match are not looked up, so a query that is much like the reference needs few look-ups.

    query       ======================x====================      x is a SNP
    looked up      ---                   ---
    anchors     |--------------------| |------------------|
"""

import numpy as np

from haploom.align.local.kmer_index import (
    COPY_COLUMNS,
    COPY_IS_REVERSE,
    COPY_POSITION,
    IndexedReference,
    common_prefix_length,
    locate_kmer,
    sample_kmers,
)
from haploom.core.arrays import Bases, Hashes, Ints
from haploom.core.kernels.jit import borrowing_kernel, inline_kernel, kernel

# The columns of a table of anchors.
REF = 0  # Where the match starts on the reference.
QUERY = 1  # Where it starts on the strand of the query that matches.
LENGTH = 2
REVERSE = 3  # 1 if that strand is the reverse complement.
ANCHOR_COLUMNS = 4

# So many k-mers are sampled at a time. After an anchor, all but the first few lie inside the next.
_BATCH_AFTER_ANCHOR = 2
_LARGEST_BATCH = 64


@kernel
def find_anchors(
    reference: IndexedReference,
    forward: Bases,
    backward: Bases,
    max_copies: int,
    forward_only: bool,
) -> Ints:
    """Return the table of a query's anchors. `backward` is the reverse complement of `forward`.

    A k-mer that the reference has more than `max_copies` times is passed over. Any other gives one
    anchor, at the copy where the match is longest. With `forward_only`, reverse copies give none.
    """
    anchors = np.empty((len(forward), ANCHOR_COLUMNS), np.int64)
    batch = np.empty(_LARGEST_BATCH, np.uint64), np.empty(_LARGEST_BATCH, np.int64)
    copies = np.empty((max_copies + 1, COPY_COLUMNS), np.int64)  # One more shows too many.
    count = _write_anchors(reference, forward, backward, forward_only, batch, copies, anchors)
    return anchors[:count].copy()


@borrowing_kernel
def _write_anchors(
    reference: IndexedReference,
    forward: Bases,
    backward: Bases,
    forward_only: bool,
    batch: tuple[Hashes, Ints],
    copies: Ints,
    anchors: Ints,
) -> int:
    """Fill the table and return its length. `batch` and `copies` are room to work in."""
    k = reference.k
    count = 0
    batch_size = _BATCH_AFTER_ANCHOR
    resume_at = 0  # K-mers that start before this are done with.
    while True:
        batch_start = resume_at
        hashes, positions = batch[0][:batch_size], batch[1][:batch_size]
        batch_size = min(2 * batch_size, _LARGEST_BATCH)
        sampled = sample_kmers(forward[batch_start:], k, reference.sampling, hashes, positions)
        if not sampled:
            return count
        for index in range(sampled):
            position = batch_start + positions[index]
            if position < resume_at:
                continue
            resume_at = position + 1
            mirrored = len(forward) - position - k  # Where the k-mer starts in `backward`.
            kmer = forward[position:][:k]
            flipped = backward[mirrored:][:k]
            copy_count = locate_kmer(reference, hashes[index], kmer, flipped, copies)
            if copy_count == len(copies):
                continue

            longest = 0
            for copy in range(copy_count):
                copy_position, reverse = copies[copy, COPY_POSITION], copies[copy, COPY_IS_REVERSE]
                if reverse and forward_only:
                    continue
                query = backward if reverse else forward
                ref_start, query_start, length = _maximal_match(
                    reference.bases, copy_position, query, mirrored if reverse else position
                )
                if length > longest:
                    longest = length
                    anchors[count, REF] = ref_start
                    anchors[count, QUERY] = query_start
                    anchors[count, LENGTH] = length
                    anchors[count, REVERSE] = reverse
                    forward_end = len(forward) - query_start if reverse else query_start + length
                    resume_at = forward_end - k + 1
            if longest:
                count += 1
                batch_size = _BATCH_AFTER_ANCHOR


@inline_kernel
def _maximal_match(ref: Bases, ref_at: int, query: Bases, query_at: int) -> tuple[int, int, int]:
    """Extend a hit both ways. Return the match's start on `ref` and on `query`, and its length."""
    after = common_prefix_length(ref[ref_at:], query[query_at:])
    room = min(ref_at, query_at)
    before = 0
    while before < room and ref[ref_at - before - 1] == query[query_at - before - 1]:
        before += 1
    return ref_at - before, query_at - before, before + after
