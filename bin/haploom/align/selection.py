"""Which traversals become a haplotype's chains. No contig base is used twice.

The best traversal of a piece is taken first, then the best of what lies beyond its ends or inside
its jumps. Sequence inside a jump gets a chain of its own only if it was moved or inverted. A copy
of something that the haplotype also has in place, such as a transposon, stays an insertion.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from haploom.align.alignment import Alignment, Piece
from haploom.align.traversal import Jumps, Traversal, best_traversal
from haploom.arrays import Bases, Ints, covered_length, covered_twice, merge_intervals
from haploom.formats.store import SequenceStore
from haploom.sequence.kmers import kmer_matches
from haploom.settings import Settings

Sections = list[Alignment]
_MIN_INVERTED_SCORE, _MIN_MOVED_SCORE = 100, 1000
_DIVERGENCE_MARGIN = 0.01
# A moved stretch with this score opens a jump even if most of the jump stays unplaced.
_SURE_MOVED_SCORE = 20_000


@dataclass(frozen=True)
class _Candidate:
    diagonal: Alignment
    is_copy: bool


@dataclass(frozen=True)
class Selector:
    reference: SequenceStore
    settings: Settings

    def select(
        self, pieces: Sequence[Piece], diagonals: Sequence[list[Alignment]]
    ) -> list[list[Sections]]:
        """The chains of each piece, from the diagonals of each piece."""
        twice = covered_twice(*_ref_spans(d for found in diagonals for d in found))
        chains = []
        for piece, found in zip(pieces, diagonals, strict=True):
            starts, ends = _ref_spans(found)
            copies = (2 * covered_length(twice, starts, ends) > ends - starts).tolist()
            candidates = [_Candidate(*pair) for pair in zip(found, copies, strict=True)]
            chains.append(self._chains_of(piece, candidates))
        placed = merge_intervals(*_ref_spans(s for own in chains for chain in own for s in chain))
        moved = merge_intervals(*_ref_spans(s for c in chains if len(c) > 1 for p in c for s in p))
        return [[part for c in own for part in _split_at(c, moved, placed)] for own in chains]

    def _chains_of(self, piece: Piece, candidates: list[_Candidate]) -> list[Sections]:
        chains: list[Sections] = []
        usual = _divergence([candidate.diagonal for candidate in candidates])
        pending = [(0, len(piece.bases), candidates)]
        while pending:
            start, end, candidates = pending.pop()
            best = self._best([candidate.diagonal for candidate in candidates])
            if best is None:
                continue
            if self.settings.chains == "best":
                return [best.sections]
            spans = np.array([piece.span(candidate.diagonal) for candidate in candidates])
            used = sorted(piece.span(section) for section in best.sections)
            for free in (start, used[0][0]), (used[-1][1], end):
                pending.append((*free, _within(piece, candidates, spans, *free)))
            chains.append([best.sections[0]])
            for before, after in pairwise(best.sections):
                free = piece.flip(before.query_end, after.query_start, before.reverse)
                inside = [c for c in _within(piece, candidates, spans, *free) if not c.is_copy]
                found = [candidate.diagonal for candidate in inside]
                if found and _holds_a_move(
                    self.reference.bases, piece, found, (before, after), usual
                ):
                    pending.append((*free, inside))
                    chains.append([])
                chains[-1].append(after)
        return chains

    def _best(self, diagonals: list[Alignment]) -> Traversal | None:
        groups = defaultdict(list)
        for diagonal in diagonals:
            groups[self.reference.bounds_at(diagonal.ref_start), diagonal.reverse].append(diagonal)
        jumps = Jumps(self.settings.gap_cost == "concave", self.settings.max_gap)
        found = []
        for group in groups.values():
            if len(group) == 1 and jumps.concave:  # Most contigs of a draft.
                found.append(Traversal(group[0].score, group))
            else:
                found.append(best_traversal(group, jumps))
        lowest = self.settings.min_chain_score
        strong = [t for t in found if _total_score(t.sections) >= lowest]
        return max(strong, key=lambda traversal: traversal.score, default=None)


def _within(
    piece: Piece, candidates: list[_Candidate], spans: Ints, start: int, end: int
) -> list[_Candidate]:
    if start == end:
        return []
    near = (candidates[i] for i in np.flatnonzero((spans[:, 0] < end) & (spans[:, 1] > start)))
    clipped = ((piece.clip(c.diagonal, start, end), c.is_copy) for c in near)
    return [_Candidate(diagonal, is_copy) for diagonal, is_copy in clipped if diagonal]


def _holds_a_move(
    ref: Bases,
    piece: Piece,
    inside: list[Alignment],
    jump: tuple[Alignment, Alignment],
    usual: float,
) -> bool:
    """Whether what a jump leaves out of the contig lies elsewhere. `usual` is its divergence."""
    before, after = jump
    inverted, moved = [], []
    for diagonal in inside:
        if before.ref_end >= diagonal.ref_end or diagonal.ref_start >= after.ref_start:
            moved.append(diagonal)
        elif diagonal.reverse != before.reverse:
            inverted.append(diagonal)
    skipped = piece.strand(before.reverse)[before.query_end : after.query_start]
    length = sum(diagonal.query_end - diagonal.query_start for diagonal in inverted + moved)
    if _total_score(inverted + moved) < _SURE_MOVED_SCORE:
        # A short stretch that is more divergent than the rest is a relative, not the same thing.
        moved = [d for d in moved if _divergence([d]) <= 2 * usual + _DIVERGENCE_MARGIN]
        strong = (
            _total_score(inverted) >= _MIN_INVERTED_SCORE or _total_score(moved) >= _MIN_MOVED_SCORE
        )
        if not strong or 2 * length < len(skipped):
            return False
    # In a tandem repeat, anchors hop between copies although the sequence aligns where it is.
    nearby = ref[max(0, before.ref_end - len(skipped)) : after.ref_start + len(skipped)]
    return kmer_matches(skipped, nearby, 15)[0] * len(skipped) < length / 3


def _total_score(alignments: list[Alignment]) -> int:
    return sum(alignment.score for alignment in alignments)


def _divergence(alignments: list[Alignment]) -> float:
    differences = sum(np.count_nonzero(alignment.cigar & 3) for alignment in alignments)
    return differences / max(1, sum(a.query_end - a.query_start for a in alignments))


def _split_at(
    chain: Sections, moved: tuple[Ints, Ints], placed: tuple[Ints, Ints]
) -> list[Sections]:
    """Cut where a jump leaves out reference that other chains cover: that is no deletion.

    A piece with several chains shows a move. A lone contig may be a misplaced repeat, so such
    contigs refute only a long deletion.
    """
    if len(chain) == 1:
        return [chain]
    starts, ends = _ref_spans(chain)
    is_cut = np.zeros(len(chain) - 1, np.bool_)
    for cover, least in (moved, _MIN_INVERTED_SCORE), (placed, _SURE_MOVED_SCORE):
        refilled = covered_length(cover, ends[:-1], starts[1:])
        is_cut |= (refilled >= least) & (2 * refilled >= starts[1:] - ends[:-1])
    cuts = [0, *(np.flatnonzero(is_cut) + 1).tolist(), len(chain)]
    return [chain[first:last] for first, last in pairwise(cuts)]


def _ref_spans(alignments: Iterable[Alignment]) -> tuple[Ints, Ints]:
    spans = np.array([(a.ref_start, a.ref_end) for a in alignments], np.int64).reshape(-1, 2)
    return spans[:, 0], spans[:, 1]
