"""Which stretches an open stretch may borrow from.

Stretches are ranked by how well they are placed: by their number of flanks, and then by the length
of their contig. One may borrow only from a better one of another haplotype. Each of its k-mers
votes for the best few stretches that have it, and a rare k-mer counts for more. So the work grows
in step with the haplotypes, and a close relative still stands out.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, changes, offsets_of, ranges
from haploom.core.bundle import Bundle

_VOTES_PER_KMER = 4
# Beside the one with the most votes, so many are tried: the best that have this share of them.
_OTHERS_TRIED = 2
_MIN_SHARE_OF_VOTES = 0.3


class Lender(NamedTuple):
    haplotype: int
    contig: int
    # Where the k-mers that it shares with the borrower start, on that one's contig and on its own.
    borrower_positions: Ints
    positions: Ints
    # Whether another stretch of its haplotype has as many votes, as copies of a repeat do.
    is_one_of_several: bool


class Lenders:
    def __init__(self, files: Sequence[Bundle]) -> None:
        """`files` have the stretches of each haplotype, in their order."""
        self._stretches = stretches = np.concatenate([own["stretches"] for own in files])
        counts = np.array([len(own["stretches"]) for own in files])
        self._haplotypes = np.repeat(np.arange(len(files)), counts)
        self._first_stretches = offsets_of(counts)
        flanks = stretches["flank_before"].astype(np.int64) + stretches["flank_after"]
        self._is_open = flanks < 2
        self._ranks = np.argsort(np.lexsort((-stretches["contig_length"], -flanks)))
        self._files = files

        owners = np.concatenate(
            [
                own["owners"] + first
                for own, first in zip(files, self._first_stretches, strict=False)
            ]
        )
        hashes = np.concatenate([own["hashes"] for own in files])
        order = np.lexsort((self._ranks[owners], hashes))
        firsts = np.flatnonzero(changes(hashes[order]))
        copies = np.diff(firsts, append=len(order))
        firsts, copies = firsts[copies > 1], copies[copies > 1]
        kept_counts = np.minimum(copies, _VOTES_PER_KMER)
        kept = order[ranges(firsts, kept_counts)]
        self._hashes = hashes[kept]
        self._owners = owners[kept]
        self._positions = np.concatenate([own["positions"] for own in files])[kept]
        self._weights = np.repeat(1 / copies, kept_counts)

    def for_haplotype(self, haplotype: int) -> Iterator[tuple[np.void, list[Lender]]]:
        """Yield each open stretch that has any, with its lenders in the order of their ranks."""
        file = self._files[haplotype]
        borrowers = file["owners"] + self._first_stretches[haplotype]
        kmers = np.flatnonzero(self._is_open[borrowers])
        firsts = self._hashes.searchsorted(file["hashes"][kmers])
        counts = self._hashes.searchsorted(file["hashes"][kmers], "right") - firsts
        kmers, hits = np.repeat(kmers, counts), ranges(firsts, counts)
        borrowers, lenders = borrowers[kmers], self._owners[hits]
        is_placed = self._stretches["is_placed"]
        counts = (self._haplotypes[lenders] != haplotype) & (
            is_placed[borrowers] | is_placed[lenders]
        )
        counts &= self._ranks[lenders] < self._ranks[borrowers]
        borrowers, positions, hits = (
            borrowers[counts],
            file["positions"][kmers[counts]],
            hits[counts],
        )
        for first, last in pairwise([*np.flatnonzero(changes(borrowers)).tolist(), len(hits)]):
            chosen = self._most_voted(positions[first:last], hits[first:last])
            yield self._stretches[borrowers[first]], chosen

    def _most_voted(self, positions: Ints, hits: Ints) -> list[Lender]:
        stretches, numbers = np.unique(self._owners[hits], return_inverse=True)
        votes = np.bincount(numbers, self._weights[hits])
        by_rank = np.argsort(self._ranks[stretches])
        by_rank = by_rank[votes[by_rank] >= _MIN_SHARE_OF_VOTES * votes.max()]
        chosen = [*by_rank[:_OTHERS_TRIED].tolist(), int(by_rank[np.argmax(votes[by_rank])])]
        haplotypes = self._haplotypes[stretches]
        return [
            Lender(
                haplotype=int(haplotypes[own]),
                contig=int(self._stretches["contig"][stretches[own]]),
                borrower_positions=positions[numbers == own],
                positions=self._positions[hits[numbers == own]],
                is_one_of_several=((haplotypes == haplotypes[own]) & (votes >= votes[own])).sum()
                > 1,
            )
            for own in dict.fromkeys(chosen)
        ]
