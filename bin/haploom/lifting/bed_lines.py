"""Lifting the lines of BED and its relatives, and positions.

    chr1:101    or    chr1⇥101                  a position, which counts from 1
    chr1⇥100⇥200⇥...                            BED, which counts from 0
    chr1⇥100⇥200⇥chr2⇥300⇥400⇥...               BEDPE, which has two intervals
    chr1⇥100⇥200⇥peak⇥0⇥.⇥8.5⇥12.1⇥9.3⇥50       narrowPeak, whose summit counts from its start

These formats cannot say that a feature crosses an origin, so one that would is split.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from haploom.formats.features.feature_lines import UNKNOWN_END, Line, Shape
from haploom.formats.features.region_text import split_region
from haploom.formats.files.numbers import whole_number
from haploom.lifting.genome_pair import GenomePair, identity_text
from haploom.lifting.intervals import Lifter, NotLiftedError, Place, span_of
from haploom.lifting.outcomes import Outcome

_NAME, _SCORE, _STRAND, _THICK_START, _THICK_END = range(3, 8)
_BLOCK_COUNT, _BLOCK_SIZES, _BLOCK_STARTS = range(9, 12)
_MAX_SCORE = 1000
_SUMMIT = 9
_NO_SUMMIT = "-1"
# For each end of BEDPE: the column of its contig, and that of its strand.
_PAIR_COLUMNS = (0, 8), (3, 9)
_NO_VALUES = ("", ".", "*", "NA")
_Kind = Literal["bed", "pairs", "peaks"]


def _kind_of(path: Path, lines: Sequence[Line], lifter: Lifter) -> _Kind:
    """One line may look like either kind by chance, so all of them decide together."""
    rows = [line.cells for line in lines if line.shape == Shape.BED]
    # BED has a strand where BEDPE has its second end. A table may have any figures there.
    if any(
        UNKNOWN_END in (cells[:3], cells[3:6])
        or (_interval(cells, 4) and lifter.source.number_of(cells[3]) is not None)
        for cells in rows
    ):
        return "pairs"
    has_ten_columns = all(len(cells) == _SUMMIT + 1 for cells in rows)
    is_like_bed = all(map(_thick, rows)) and "peak" not in path.name.lower()
    return "peaks" if has_ten_columns and not is_like_bed else "bed"


def _number(cells: list[str], column: int) -> int | None:
    return whole_number(cells[column]) if column < len(cells) else None


def _interval(cells: list[str], column: int) -> tuple[int, int] | None:
    start, end = _number(cells, column), _number(cells, column + 1)
    return None if start is None or end is None or start > end else (start, end)


def _thick(cells: list[str]) -> tuple[int, int] | None:
    """Return the coding part, unless these columns have figures that lie outside the interval."""
    thick = _interval(cells, _THICK_START)
    return thick if thick and int(cells[1]) <= thick[0] <= thick[1] <= int(cells[2]) else None


class _Row:
    """A line on its way. Its first cells are lifted as it is made."""

    def __init__(self, line: Line, kind: _Kind, lifter: Lifter) -> None:
        self._kind = kind
        self._lifter = lifter
        self.cells = line.cells
        self.changed: dict[int, str] = {}
        # Each interval of the line: where it was, and where it is.
        self.places: list[tuple[Place, Place]] = []
        self.has_lost_summit = False
        if line.shape == Shape.REGION:
            self._lift_region()
        elif line.shape == Shape.POSITION:
            place = self._lift(self.cells[0], int(self.cells[1]) - 1, int(self.cells[1]))
            self.changed = {0: self._name(place), 1: str(place.end)}
        elif kind == "pairs":
            self._lift_pair()
        else:
            self._lift_bed()

    def text(self) -> str:
        return "\t".join(self.changed.get(at, cell) for at, cell in enumerate(self.cells))

    def _lift(self, contig: str, start: int, end: int) -> Place:
        given = self._lifter.locate(contig, start, end)
        self.places.append((given, self._lifter.lift(given)))
        return self.places[-1][1]

    def _name(self, place: Place) -> str:
        return self._lifter.target.headers[place.contig]

    def _put(self, place: Place, column: int, strand_column: int) -> None:
        self.changed.update(
            enumerate([self._name(place), str(place.start), str(place.end)], column)
        )
        if strand_column < len(self.cells):
            self.changed[strand_column] = place.strand(self.cells[strand_column])

    def _lift_region(self) -> None:
        contig, first, last = split_region(self.cells[0])
        place = self._lift(contig, (first or 0) - 1, last or first or 0)
        positions = place.end if last is None else f"{place.start + 1}-{place.end}"
        self.changed[0] = f"{self._name(place)}:{positions}"

    def _lift_pair(self) -> None:
        for column, strand_column in _PAIR_COLUMNS:
            if interval := _interval(self.cells, column + 1):
                self._put(self._lift(self.cells[column], *interval), column, strand_column)
            elif self.cells[column : column + 3] != UNKNOWN_END:
                raise NotLiftedError("malformed")
        if not self.places:
            raise NotLiftedError("unknown_contig")

    def _lift_bed(self) -> None:
        lifter = self._lifter
        given = lifter.locate(self.cells[0], int(self.cells[1]), int(self.cells[2]))
        blocks = list(self._blocks(given))
        # The ends of a transcript are those of its exons, whatever has happened to its introns.
        parts = blocks if blocks and span_of(blocks) == given else [*blocks, given]
        lifted = self._in_line(parts)
        place = span_of(lifted)
        self.places.append((given, place))
        self._put(place, 0, _STRAND)
        if blocks:
            new_blocks = sorted(lifted[: len(blocks)])
            self.changed[_BLOCK_SIZES] = ",".join(str(own.length) for own in new_blocks)
            self.changed[_BLOCK_STARTS] = ",".join(
                str(own.start - place.start) for own in new_blocks
            )
        if self._kind == "peaks":
            self._lift_summit(given, place)
        elif thick := _thick(self.cells):
            new = self._lift_thick(Place(given.contig, *thick), blocks, place)
            self.changed |= {_THICK_START: str(new.start), _THICK_END: str(new.end)}

    def _in_line(self, parts: Sequence[Place]) -> list[Place]:
        if len(parts) == 1:
            return [self._lifter.lift(parts[0])]
        try:
            lifted = self._lifter.in_line(parts, list(map(self._lifter.lift, parts)))
        except NotLiftedError as error:
            self._lifter.lift(span_of(parts))  # Its reason comes first.
            raise NotLiftedError("split" if error.args == ("split",) else "partly_absent") from None
        if span_of(lifted).end > self._lifter.target.lengths[lifted[0].contig]:
            raise NotLiftedError("split")
        return lifted

    def _blocks(self, given: Place) -> Iterator[Place]:
        """A table may have other figures in these columns, which are then no blocks."""
        count = _number(self.cells, _BLOCK_COUNT)
        if len(self.cells) <= _BLOCK_STARTS or not count or not self._is_bed12():
            return
        sizes, offsets = (
            [whole_number(text) for text in self.cells[column].rstrip(",").split(",")]
            for column in (_BLOCK_SIZES, _BLOCK_STARTS)
        )
        if not len(sizes) == len(offsets) == count:
            raise NotLiftedError("malformed")
        for size, offset in zip(sizes, offsets, strict=True):
            if size is None or offset is None or offset + size > given.length:
                raise NotLiftedError("malformed")
            yield Place(given.contig, offset, offset + size).moved(given.start)

    def _is_bed12(self) -> bool:
        """Some programs write 0 and 0 where there is no coding part."""
        return bool(_thick(self.cells)) or self.cells[_BLOCK_STARTS].startswith("0,")

    def _lift_thick(self, thick: Place, blocks: list[Place], whole: Place) -> Place:
        if not thick.length:
            return whole._replace(end=whole.start)
        cut = (
            Place(own.contig, max(own.start, thick.start), min(own.end, thick.end))
            for own in blocks
        )
        coding = [own for own in cut if own.length > 0]
        place = span_of(self._in_line(coding if coding and span_of(coding) == thick else [thick]))
        if not whole.contains(place) or place.is_reverse != whole.is_reverse:
            raise NotLiftedError("split")
        return place

    def _lift_summit(self, given: Place, place: Place) -> None:
        offset = _number(self.cells, _SUMMIT)
        if offset is None or offset >= given.length:
            return
        self.changed[_SUMMIT] = _NO_SUMMIT
        with suppress(NotLiftedError):
            summit = self._lifter.lift(Place(given.contig, offset, offset + 1).moved(given.start))
            if place.contains(summit):
                self.changed[_SUMMIT] = str(summit.start - place.start)
        self.has_lost_summit = self.changed[_SUMMIT] == _NO_SUMMIT

    def stale_columns(self) -> Iterator[tuple[int, bool]]:
        """Yield each column that is copied, and whether it looks like a place or a strand."""
        given, _ = self.places[0]
        for column, cell in enumerate(self.cells):
            if column in self.changed or cell in _NO_VALUES:
                continue
            number = (
                whole_number(cell)
                if column == _NAME
                else split_region(cell).last or whole_number(cell)
            )
            is_score = column == _SCORE and (number or 0) <= _MAX_SCORE
            is_place = (
                number is not None and not is_score and 0 < given.start <= number <= given.end
            )
            yield column, is_place or cell in ("+", "-")


def lift_bed(
    path: Path, outcomes: Sequence[Outcome], pair: GenomePair, with_identity: bool
) -> list[str]:
    """Fill in the outcomes, and return warnings about what has not been lifted with them."""
    copied: Counter[int] = Counter()
    like_places: Counter[int] = Counter()
    lost_summits = 0
    kind = _kind_of(path, [own.line for own in outcomes], pair.lifter)
    # Along the source, so that each contig is spelled once.
    for outcome in sorted(outcomes, key=lambda own: own.line.cells[0]):
        try:
            row = _Row(outcome.line, kind, pair.lifter)
        except NotLiftedError as error:
            (outcome.reason,) = error.args
            continue
        outcome.text = row.text()
        if with_identity:
            outcome.text += "\t" + identity_text(min(pair.identity(*own) for own in row.places))
        lost_summits += row.has_lost_summit
        for column, is_like_a_place in row.stale_columns():
            copied[column] += 1
            like_places[column] += is_like_a_place
    warnings = [
        f"column {column + 1} looks like positions or strands, but is copied as it is."
        for column in sorted(copied)
        if 2 * like_places[column] > copied[column]
    ]
    if lost_summits:
        warnings.append(f"the target lacks the summit of {lost_summits:,} peaks. They have -1.")
    return warnings
