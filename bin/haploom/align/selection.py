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
from haploom.arrays import Ints, covered_length, merge_intervals
from haploom.formats.store import SequenceStore
from haploom.settings import Settings

Sections = list[Alignment]
_MIN_MOVED_SCORE = 100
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
        twice = _covered_twice(*_ref_spans(d for found in diagonals for d in found))
        chains = []
        for piece, found in zip(pieces, diagonals, strict=True):
            starts, ends = _ref_spans(found)
            copies = (2 * covered_length(twice, starts, ends) > ends - starts).tolist()
            candidates = [_Candidate(*pair) for pair in zip(found, copies, strict=True)]
            chains.append(self._chains_of(piece, candidates))
        # Only a piece with several chains shows a move. A lone repeat contig may be misplaced.
        moved = merge_intervals(*_ref_spans(s for c in chains if len(c) > 1 for p in c for s in p))
        return [[part for chain in own for part in _split_at(chain, moved)] for own in chains]

    def _chains_of(self, piece: Piece, candidates: list[_Candidate]) -> list[Sections]:
        chains: list[Sections] = []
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
                inside = _within(piece, candidates, spans, *free)
                if _holds_a_move(inside, before, after):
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
        strong = [t for t in found if sum(section.score for section in t.sections) >= lowest]
        return max(strong, key=lambda traversal: traversal.score, default=None)


def _within(
    piece: Piece, candidates: list[_Candidate], spans: Ints, start: int, end: int
) -> list[_Candidate]:
    if start == end:
        return []
    near = (candidates[i] for i in np.flatnonzero((spans[:, 0] < end) & (spans[:, 1] > start)))
    clipped = ((piece.clip(c.diagonal, start, end), c.is_copy) for c in near)
    return [_Candidate(diagonal, is_copy) for diagonal, is_copy in clipped if diagonal]


def _holds_a_move(inside: list[_Candidate], before: Alignment, after: Alignment) -> bool:
    def in_line(diagonal: Alignment) -> bool:
        between = before.ref_end < diagonal.ref_end and diagonal.ref_start < after.ref_start
        return between and diagonal.reverse == before.reverse

    moved = [c.diagonal for c in inside if not c.is_copy and not in_line(c.diagonal)]
    score = sum(diagonal.score for diagonal in moved)
    length = sum(diagonal.query_end - diagonal.query_start for diagonal in moved)
    fills_the_jump = 2 * length >= after.query_start - before.query_end
    return score >= (_MIN_MOVED_SCORE if fills_the_jump else _SURE_MOVED_SCORE)


def _split_at(chain: Sections, covered: tuple[Ints, Ints]) -> list[Sections]:
    """Cut where a jump leaves out reference that another chain covers: that is no deletion."""
    if len(chain) == 1:
        return [chain]
    starts, ends = _ref_spans(chain)
    refilled = covered_length(covered, ends[:-1], starts[1:])
    is_cut = (refilled >= _MIN_MOVED_SCORE) & (2 * refilled >= starts[1:] - ends[:-1])
    cuts = [0, *(np.flatnonzero(is_cut) + 1).tolist(), len(chain)]
    return [chain[first:last] for first, last in pairwise(cuts)]


def _ref_spans(alignments: Iterable[Alignment]) -> tuple[Ints, Ints]:
    spans = np.array([(a.ref_start, a.ref_end) for a in alignments], np.int64).reshape(-1, 2)
    return spans[:, 0], spans[:, 1]


def _covered_twice(starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
    order = np.argsort(starts, kind="stable")
    starts, ends = starts[order], ends[order]
    overlap_ends = np.minimum(ends[1:], np.maximum.accumulate(ends)[:-1])
    overlapping = starts[1:] < overlap_ends
    return merge_intervals(starts[1:][overlapping], overlap_ends[overlapping])
