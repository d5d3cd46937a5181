"""Giving the end of a row the columns of the whole allele that it matches.

The problem. A contig that ends among indels or in divergent sequence lacks the far flank that would
show how to align it. Its last bases are then put on the wrong unit of a repeat, or stay *loose*,
which means that they are in no row.

    reference   L P - Q M
    whole       L P x Q M       x is an extra unit, much like P and Q
    before      L P - x         the contig's x lies on Q, and their differences become false SNPs
    after       L P x

The idea. The rows that go on past the end, and have gaps near it, are its *guides*. The contig's
last bases, with its loose ones, are aligned to each guide, and take the columns of the best
(following.py). The guides do not change. A row begins and ends on the reference, so bases that end
up inside an insertion, as x does, become loose. The graph then shares them with that insertion.

An end is unsure as far as equally good guides disagree, or if it matches none of them.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import unaligned
from haploom.align.base.dynamic_programming import MATCH_GAIN, MISMATCH_COST, cigar_score, extend
from haploom.align.base.edits import Edits
from haploom.align.chains.unsure import END_IN_SITE, UNSURE, clipped
from haploom.core.arrays import Bases, Flags, Ints, Table, true_runs
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.base_positions import Placement
from haploom.msa.end_windows import EndWindow
from haploom.msa.following import Placed, follow, item_scores
from haploom.msa.shard_msa import ShardMsa

# Without a flank in common with its guide, a row is looked for by seeds of this length.
_SEED_LENGTH = 20
_MAX_SEED_HITS = 8
# No more guides than this are followed: those to which the end aligns best.
_MAX_FOLLOWED = 3
# An end matches nothing if so many of its last bases have two differences from every sequence.
_OUTERMOST_BASES = 100


class _OnGuide(NamedTuple):
    score: int
    guide: Placed
    on_guide: Placement


class _NewEnd(NamedTuple):
    """What a row has in a window now. It has nothing if `start` is `end`."""

    start: int
    end: int
    edits: Edits
    # By how many bases the row has grown at its left and its right end. They may be negative.
    growth: tuple[int, int]


def align_row_ends(ref: Bases, msa: ShardMsa, windows: list[EndWindow]) -> ShardMsa:
    """Return the MSA with its rows' new ends. A row that lies wholly in an insertion is dropped."""
    rows = msa.rows.copy()
    is_kept = np.ones(len(msa.edits), np.bool_)
    added = []
    unsure = []
    for window in windows:
        end = _End(ref, msa, window)
        placement, is_unsure = end.best_placement()
        if placement is not end.own.on_reference:
            new = end.realigned(placement)
            is_kept[end.first_edit : end.last_edit] = False
            added.append(new.edits)
            _move_ends(rows[window.row], window, new)
        if (is_unsure & ~placement.is_inserted).any():
            first, last = _with_gaps_beside(placement, is_unsure) + window.start
            unsure.append((window.row, first, last + 1, END_IN_SITE))

    edits = Edits.joined([msa.edits.take(is_kept), *added]).in_order()
    intervals = np.concatenate([_stretched(msa, rows), np.array(unsure, UNSURE)])
    intervals = clipped(intervals, rows["start"][intervals["row"]], rows["end"][intervals["row"]])
    moved = replace(msa, rows=rows, edits=edits, unsure=intervals)
    return moved.with_rows(np.flatnonzero(rows["start"] < rows["end"]))


def _with_gaps_beside(placement: Placement, is_unsure: Flags) -> Ints:
    """Return the positions of the sure bases around the flagged ones, or of the outermost ones.

    A gap that leads to bases in doubt is in doubt itself.
    """
    first, last = np.flatnonzero(is_unsure)[[0, -1]]
    placed = np.flatnonzero(~placement.is_inserted)
    before, after = placed.searchsorted(first) - 1, placed.searchsorted(last, "right")
    return placement.position[placed.take([before, after], mode="clip")]


def _move_ends(row: np.void, window: EndWindow, new: _NewEnd) -> None:
    if window.open_left:
        row["start"] = new.start
    if window.open_right:
        row["end"] = new.end
    before, after = new.growth[::-1] if row["reverse"] else new.growth
    row["query_start"] -= before
    row["query_end"] += after


def _stretched(msa: ShardMsa, rows: Table) -> Table:
    """Return the unsure intervals. One that reached its row's end still does."""
    unsure = msa.unsure.copy()
    for side in "start", "end":
        is_at_end = unsure[side] == msa.rows[side][unsure["row"]]
        unsure[side][is_at_end] = rows[side][unsure["row"][is_at_end]]
    return unsure


class _End:
    """What a row has in a window, with its loose bases as insertions at its open ends."""

    def __init__(self, ref: Bases, msa: ShardMsa, window: EndWindow) -> None:
        self._whole_ref = ref
        self._msa = msa
        self._window = window
        self._ref = ref[window.start : window.end]
        self._open_ends = window.open_left, window.open_right
        (self.first_edit,), (self.last_edit,) = self._edit_ranges(np.array([window.row]))
        bases, placement = self._placed(window.row, self.first_edit, self.last_edit)
        start, end = msa.rows[["start", "end"]][window.row].tolist()
        head = msa.loose[2 * window.row] if window.open_left else bases[:0]
        tail = msa.loose[2 * window.row + 1] if window.open_right else bases[:0]
        self._loose_lengths = len(head), len(tail)
        self.own = Placed(
            np.concatenate([head, bases, tail]),
            Placement.joined(
                Placement.inserted_at(start - window.start, len(head)),
                placement,
                Placement.inserted_at(end - window.start, len(tail)),
            ),
        )

    def best_placement(self) -> tuple[Placement, Flags]:
        """Return the placement on the window, and flag the bases whose columns are in doubt."""
        old = self.own.on_reference
        aligned = sorted(self._aligned_to_guides(), key=lambda own: -own.score)[:_MAX_FOLLOWED]
        options = [
            follow(self._ref, self.own, own.guide, own.on_guide, open_ends=self._open_ends)
            for own in aligned
            if own.score == aligned[0].score
        ]
        is_supported = not options or any(option.on_reference is old for option in options)
        best = old if is_supported else options[0].on_reference
        is_unsure = np.zeros(len(old), np.bool_)
        for option in options:
            is_unsure |= option.is_tied | best.differs_from(option.on_reference)
        best = self._cut_before_long_gaps(best, is_unsure)
        is_placed = ~best.is_inserted
        sources = [(self._ref, old), *((own.guide.bases, own.on_guide) for own in aligned)]
        for outermost in self._outermost_bases(is_placed):
            if all(self._differs_much(*source, outermost) for source in sources):
                is_unsure[outermost] = True
        return best, self._up_to_open_ends(is_unsure)

    def realigned(self, placement: Placement) -> _NewEnd:
        """Turn a placement into edits. An open end is cut back to its last match."""
        window = self._window
        bases = self.own.bases
        positions = np.minimum(placement.position, len(self._ref) - 1)
        matches = np.flatnonzero(~placement.is_inserted & (self._ref[positions] == bases))
        if len(matches):
            first = int(matches[0]) if window.open_left else 0
            last = int(matches[-1]) + 1 if window.open_right else len(bases)
            start = int(positions[first]) if window.open_left else 0
            end = int(positions[last - 1]) + 1 if window.open_right else len(self._ref)
        else:
            first = last = 0 if window.open_right else len(bases)
            start = end = 0 if window.open_right else len(self._ref)
        kept = bases[first:last]
        cigar = placement.clipped(first, last).shifted(-start).cigar(self._ref[start:end], kept)
        edits = Edits.of_alignment(Alignment(window.start + start, 0, cigar), kept, window.row)
        head_length, tail_length = self._loose_lengths
        growth = head_length - first, tail_length - (len(bases) - last)
        return _NewEnd(window.start + start, window.start + end, edits, growth)

    def _cut_before_long_gaps(self, placement: Placement, is_disputed: Flags) -> Placement:
        """Make an end loose if it is disputed throughout, and would claim a structural variant."""
        for start, end in zip(*true_runs(is_disputed | placement.is_inserted), strict=True):
            is_left = start == 0 and self._window.open_left
            is_right = end == len(placement) and self._window.open_right
            if is_left == is_right:
                continue
            anchor = end if is_left else start - 1
            if not 0 <= anchor < len(placement):
                continue
            placed = start + np.flatnonzero(~placement.is_inserted[start:end])
            drifts = placement.position[placed] - placement.position[anchor] - (placed - anchor)
            if np.abs(drifts).max(initial=0) >= MIN_SV_LENGTH:
                is_loose = np.zeros(len(placement), np.bool_)
                is_loose[start:end] = True
                position = int(placement.position[anchor]) + is_right
                loose = Placement.inserted_at(position, len(placement))
                placement = placement.replaced(is_loose, loose)
        return placement

    def _edit_ranges(self, rows: Ints) -> tuple[Ints, Ints]:
        return self._msa.edits.between(rows, self._window.start, self._window.end)

    def _placed(self, row: int, first: int, last: int) -> Placed:
        """Spell what a row has in the window, from its edits `first:last`."""
        window, edits = self._window, self._msa.edits
        start = max(window.start, int(self._msa.rows["start"][row]))
        end = min(window.end, int(self._msa.rows["end"][row]))
        # A deletion may reach over either bound.
        if first and edits.row[first - 1] == row:
            start = min(end, max(start, int(edits.pos[first - 1] + edits.ref_length[first - 1])))
        if first < last and edits.pos[last - 1] + edits.ref_length[last - 1] > end:
            last -= 1
            end = int(edits.pos[last])
        placement = Placement.of_edits(edits.slice(first, last), start, end)
        bases = edits.spell(self._whole_ref, first, last, start, end)
        return Placed(bases, placement.shifted(start - window.start))

    def _aligned_to_guides(self) -> Iterator[_OnGuide]:
        guides = self._window.guides
        seen = set()
        for row, first, last in zip(guides.tolist(), *self._edit_ranges(guides), strict=True):
            guide = self._placed(row, first, last)
            if (spelled := guide.bases.tobytes()) not in seen:
                seen.add(spelled)
                found = (_extended(guide, self.own.bases, *seed) for seed in self._seeds(spelled))
                if best := max(found, key=lambda own: own.score, default=None):
                    yield best

    def _seeds(self, guide: bytes) -> list[tuple[int, int]]:
        """Return pairs of positions, on a guide and on the row's bases, to align outwards from."""
        bases = self.own.bases.tobytes()
        if not self._window.open_left:
            return [(0, 0)]
        if not self._window.open_right:
            return [(len(guide), len(bases))]
        head_length, tail_length = self._loose_lengths
        last = max(head_length, len(bases) - tail_length - _SEED_LENGTH)
        seeds: list[tuple[int, int]] = []
        if (whole := guide.find(bases)) >= 0:
            return [(whole, 0)]
        for start in head_length, (head_length + last) // 2, last:
            hits = re.finditer(re.escape(bases[start : start + _SEED_LENGTH]), guide)
            seeds += [(hit.start(), start) for hit in islice(hits, _MAX_SEED_HITS)]
        return seeds

    def _outermost_bases(self, is_placed: Flags) -> Iterator[slice]:
        placed = np.flatnonzero(is_placed)
        if len(placed) and self._window.open_left:
            yield slice(placed[0], min(placed[-1] + 1, placed[0] + _OUTERMOST_BASES))
        if len(placed) and self._window.open_right:
            yield slice(max(placed[0], placed[-1] + 1 - _OUTERMOST_BASES), placed[-1] + 1)

    def _differs_much(self, target: Bases, placement: Placement, part: slice) -> bool:
        scores = item_scores(target, self.own.bases, placement, self._open_ends)
        loss = MATCH_GAIN * (part.stop - part.start) - scores[2 * part.start : 2 * part.stop].sum()
        return bool(loss > MATCH_GAIN + MISMATCH_COST)

    def _up_to_open_ends(self, is_unsure: Flags) -> Flags:
        """Flag also all that lies outside of a flagged base."""
        if self._window.open_left and self._window.open_right:
            return (
                np.logical_or.accumulate(is_unsure)
                & np.logical_or.accumulate(is_unsure[::-1])[::-1]
            )
        step = 1 if self._window.open_right else -1
        return np.logical_or.accumulate(is_unsure[::step])[::step]


def _extended(guide: Placed, bases: Bases, on_guide: int, on_bases: int) -> _OnGuide:
    """Align both ways from a pair of positions. The bases that this does not reach are inserted."""
    target = guide.bases
    head, target_in_head, bases_in_head = extend(target[:on_guide], bases[:on_bases], True)
    tail, _, bases_in_tail = extend(target[on_guide:], bases[on_bases:], False)
    before = unaligned(on_guide - target_in_head, on_bases - bases_in_head)[::-1]
    after = unaligned(0, len(bases) - on_bases - bases_in_tail)
    placement = Placement.of_cigar(np.concatenate([before, head, tail, after]), len(bases))
    return _OnGuide(cigar_score(head) + cigar_score(tail), guide, placement)
