"""The intervals of the template that are genotyped as a whole, called *windows*.

Each candidate and each small variant of the mosaic is a *seed*. A gap's seed is widened over all
the repeat in which it could lie, and seeds that are near each other make one window:

    template   G C A G A T A G A T A G A T A C T G G C T A
    seeds            ^ a gain of GATA    ^ a SNP       ^ a SNP
    windows          [-----------------------]         [-]

So each allele of a tandem repeat is weighed whole, however the reads' alignments wrote it. A long
candidate has a window of its own, which may lie over small ones.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from haploom.core.arrays import Ints
from haploom.genotyping.known.path_variants import Variant, trimmed
from haploom.genotyping.local.candidate_alleles import LongCandidates
from haploom.genotyping.local.template import Template, are_small

# Seeds are one window with fewer bases than this between them, if neither or if one is a gap.
_APART, _APART_FROM_GAP = 3, 8
_MAX_WIDENING = 150
_MIN_REPEAT_UNITS = 3
# An imperfect repeat is followed by its words of this length, while a short read can span it.
_WORD, _MAX_IMPERFECT_LENGTH = 6, 100
# Beyond this length, a window takes in only the seeds that it touches.
_MAX_LENGTH = 60


@dataclass(slots=True)
class Window:
    start: int
    end: int
    piece: int
    seeds: list[Variant] = field(default_factory=list)  # Those that reads gave.
    is_long: bool = False
    is_of_mosaic: bool = False
    has_gap: bool = False
    # Of its longest tandem repeat in which a seed is a gap: the length of a unit, and their number.
    period: int = 1
    units: int = 0

    @property
    def is_repeat(self) -> bool:
        return self.units >= _MIN_REPEAT_UNITS


def make_windows(
    template: Template, reference: bytes, candidates: list[Variant], long: Iterable[LongCandidates]
) -> list[Window]:
    """Return the small windows in the order of the template, and then the long ones."""
    seeds = [(own, True) for own in (*template.second_side, *_reversions(template, reference))]
    seeds += [(own, False) for own in candidates]
    windows: list[Window] = []
    for window in sorted(_seeded(template, seeds), key=lambda own: (own.start, own.end, own.seeds)):
        if windows and _are_one(windows[-1], window):
            _take_in(windows[-1], window)
        else:
            windows.append(window)
    for start, end, variants in long:
        if (piece := _piece_of(template, start, end)) is not None:
            windows.append(Window(start, end, piece, variants, is_long=True))
    return windows


def _reversions(template: Template, reference: bytes) -> Iterator[Variant]:
    """Yield what would turn each small variant of the mosaic back into the reference."""
    for side in template.sides:
        starts, ends, own_starts, own_ends, *_ = side.departures
        lefts = template.offsets[side.positions[own_starts - 1]]
        rights = template.offsets[side.positions[own_ends]]
        is_kept = are_small(ends - starts, own_ends - own_starts) & (lefts >= 0) & (rights > lefts)
        is_kept &= rights - lefts - 1 == own_ends - own_starts
        rows = np.column_stack([lefts + 1, rights, starts, ends])[is_kept].tolist()
        yield from (Variant(left, right, reference[start:end]) for left, right, start, end in rows)


def _piece_of(template: Template, start: int, end: int) -> int | None:
    """Return the one piece that holds an interval, or both flanks of an empty one."""
    first, last = (start, end - 1) if end > start else (start - 1, start)
    if template.pieces[first] == template.pieces[last] and template.side_bits[first]:
        return int(template.pieces[first])
    return None


def _seeded(template: Template, seeds: list[tuple[Variant, bool]]) -> Iterator[Window]:
    bounds = np.flatnonzero(np.diff(template.pieces, prepend=-1, append=-1)).tolist()
    for seed, is_of_mosaic in seeds:
        piece = _piece_of(template, seed.start, seed.end)
        if piece is None:
            continue
        own = [] if is_of_mosaic else [seed]
        window = Window(seed.start, seed.end, piece, own, False, is_of_mosaic, seed.growth != 0)
        if window.has_gap:
            _widen(window, template.text, trimmed(template.text, seed), bounds[piece : piece + 2])
        yield window


def _widen(window: Window, text: bytes, gap: Variant, piece: list[int]) -> None:
    """Take in the bases on both sides that repeat the unit of a gap."""
    if gap.bases and gap.end > gap.start:
        return
    moved = gap.bases or text[gap.start : gap.end]
    period = (moved + moved).find(moved, 1)
    start, end = gap.start, gap.end
    highest, lowest = min(piece[1], end + _MAX_WIDENING), max(piece[0], start - _MAX_WIDENING)
    while end < highest and text[end] == moved[(end - gap.end) % period]:
        end += 1
    while start > lowest and text[start - 1] == moved[(start - 1 - gap.start) % period]:
        start -= 1
    window.period, window.units = period, (end - start) // period
    if end - start >= _WORD + 2:
        start, end = _with_imperfect_copies(text, start, end, piece)
    window.start, window.end = min(window.start, start), max(window.end, end)


def _with_imperfect_copies(text: bytes, start: int, end: int, piece: list[int]) -> tuple[int, int]:
    """Widen a repeat for as long as one of its words comes again soon after it, or before it."""
    words = {text[at : at + _WORD] for at in range(start, end - _WORD + 1)}
    highest = min(piece[1], start + _MAX_IMPERFECT_LENGTH)
    at = end - _WORD + 1
    while at <= min(end + _APART_FROM_GAP, highest - _WORD):
        end = at + _WORD if text[at : at + _WORD] in words else end
        at += 1
    lowest = max(piece[0], end - _MAX_IMPERFECT_LENGTH)
    at = start - 1
    while at >= max(start - _APART_FROM_GAP - _WORD, lowest):
        start = at if text[at : at + _WORD] in words else start
        at -= 1
    return start, end


def _are_one(window: Window, later: Window) -> bool:
    apart = _APART_FROM_GAP if window.has_gap or later.has_gap else _APART
    if later.end - window.start > _MAX_LENGTH + window.period * window.units:
        apart = 1
    return later.piece == window.piece and later.start - window.end < apart


def _take_in(window: Window, later: Window) -> None:
    window.end = max(window.end, later.end)
    window.seeds += later.seeds
    window.is_of_mosaic |= later.is_of_mosaic
    window.has_gap |= later.has_gap
    if later.units > window.units:
        window.period, window.units = later.period, later.units


def as_table(windows: list[Window]) -> Ints:
    """Return the rows of starts, ends and pieces."""
    rows = [(own.start, own.end, own.piece) for own in windows]
    return np.array(rows, np.int64).reshape(-1, 3).T.copy()
