"""The lines of BED, GFF3 and GTF files and of lists of positions, read and rewritten.

A line's format is told by its cells. What is no coordinate or strand stays as it is.

    chr1:101                 or chr1⇥101        a position, which counts from 1
    chr1⇥100⇥200⇥...                            BED, which counts from 0
    chr1⇥source⇥gene⇥101⇥200⇥.⇥+⇥.⇥ID=a         GFF3 or GTF, which count from 1
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, unquote

from haploom.errors import bad_file
from haploom.formats.annotations import Line, attributes_of, feature_lines, is_gff
from haploom.lifting.intervals import Lifter, NotLiftedError, Place

_POSITION = re.compile(r"(.+):([0-9][0-9,]*)(?:-([0-9][0-9,]*))?")
_OTHER_STRAND = {"+": "-", "-": "+"}
# Columns of BED.
_BED_STRAND = 5
_THICK = slice(6, 8)
_BLOCK_SIZES, _BLOCK_STARTS = 10, 11
# Columns of GFF3.
_GFF_INTERVAL = slice(3, 5)
_GFF_STRAND = 6
# These would be untrue of the target.
_OF_THE_SOURCE = ("##sequence-region", "##genome-build", "#!genome-", "browser position")

_Rewrite = Callable[[list[str], Lifter], list[str]]


@dataclass
class Feature:
    """A line of the input, or a comment, and what became of it."""

    line: Line
    lifted: str | None = None
    reason: str | None = None


def read_features(path: Path) -> list[Line]:
    """Read a file, and check that each line is a comment or of a known format."""
    lines = [line for line in feature_lines(path) if not line.text.startswith(_OF_THE_SOURCE)]
    for line in lines:
        if line.text.startswith("##fileformat=VCF"):
            remedy = r"Give its positions, from `bcftools query -f '%CHROM:%POS\n'`"
            raise bad_file(path, "this is VCF, whose alleles cannot be lifted", remedy)
        if line.cells and not _rewrite_for(line.cells):
            cause = f"line {line.number} is neither BED, GFF3 nor a position"
            raise bad_file(path, cause, "Give one of those, with a position as CONTIG:NUMBER")
    return lines


def lift_features(lines: list[Line], lifter: Lifter) -> list[Feature]:
    features = list(map(Feature, lines))
    for feature in features:
        cells = feature.line.cells
        rewrite = _rewrite_for(cells) if cells else None
        try:
            feature.lifted = "\t".join(rewrite(cells, lifter)) if rewrite else feature.line.text
        except NotLiftedError as error:
            (feature.reason,) = error.args
    _drop_orphans([feature for feature in features if is_gff(feature.line.cells)])
    return features


def _rewrite_for(cells: list[str]) -> _Rewrite | None:
    if is_gff(cells):
        return _gff
    if len(cells) >= 3 and cells[1].isdecimal() and cells[2].isdecimal():
        return _bed
    if len(cells) >= 2 and cells[1].isdecimal():
        return _position_in_two_cells
    return _position_in_one_cell if _POSITION.fullmatch(cells[0]) else None


def _position_in_two_cells(cells: list[str], lifter: Lifter) -> list[str]:
    place = lifter.lift(cells[0], int(cells[1]) - 1, int(cells[1]))
    return [place.contig, str(place.end), *cells[2:]]


def _position_in_one_cell(cells: list[str], lifter: Lifter) -> list[str]:
    contig, _, interval = cells[0].rpartition(":")
    numbers = [int(text) for text in interval.replace(",", "").split("-")]
    place = lifter.lift(contig, numbers[0] - 1, numbers[-1])
    lifted = f"{place.start + 1}-{place.end}" if len(numbers) > 1 else place.end
    return [f"{place.contig}:{lifted}", *cells[1:]]


def _gff(cells: list[str], lifter: Lifter) -> list[str]:
    first, last = map(int, cells[_GFF_INTERVAL])
    is_as_written = lifter.source.number_of(cells[0]) is not None
    place = lifter.lift(cells[0] if is_as_written else unquote(cells[0]), first - 1, last)
    lifted = [quote(place.contig, safe=":^*$@!+?|#"), *cells[1:]]
    lifted[_GFF_INTERVAL] = str(place.start + 1), str(place.end)
    lifted[_GFF_STRAND] = _strand(cells[_GFF_STRAND], place)
    return lifted


def _bed(cells: list[str], lifter: Lifter) -> list[str]:
    contig, start, end = cells[0], int(cells[1]), int(cells[2])
    place = lifter.lift(contig, start, end)

    def inner(inner_start: int, inner_end: int) -> Place:
        own = lifter.lift(contig, inner_start, inner_end)
        is_inside = own.contig == place.contig and place.start <= own.start <= own.end <= place.end
        if not is_inside or own.is_reverse != place.is_reverse:
            raise NotLiftedError("split")
        return own

    lifted = [place.contig, str(place.start), str(place.end), *cells[3:]]
    if len(cells) > _BED_STRAND:
        lifted[_BED_STRAND] = _strand(cells[_BED_STRAND], place)
    # Other programs put their own figures in these columns, which then lie outside the interval.
    thick = [int(cell) for cell in cells[_THICK] if cell.isdecimal()]
    if len(thick) == 2 and start <= thick[0] <= thick[1] <= end:
        own = inner(*thick) if thick[0] < thick[1] else place._replace(end=place.start)
        lifted[_THICK] = str(own.start), str(own.end)
    if blocks := sorted(inner(*block) for block in _bed_blocks(cells, start)):
        lifted[_BLOCK_SIZES] = ",".join(str(own.end - own.start) for own in blocks)
        lifted[_BLOCK_STARTS] = ",".join(str(own.start - place.start) for own in blocks)
    return lifted


def _bed_blocks(cells: list[str], start: int) -> Iterator[tuple[int, int]]:
    lists = [cell.rstrip(",").split(",") for cell in cells[_BLOCK_SIZES : _BLOCK_STARTS + 1]]
    are_numbers = all(text.isdecimal() for texts in lists for text in texts)
    if len(lists) == 2 and are_numbers and lists[1][0] == "0":
        for size, offset in zip(*lists, strict=False):
            yield start + int(offset), start + int(offset) + int(size)


def _strand(strand: str, place: Place) -> str:
    return _OTHER_STRAND.get(strand, strand) if place.is_reverse else strand


def _drop_orphans(features: list[Feature]) -> None:
    """A GFF3 file is invalid if it has a feature without its parent."""
    described = [(feature, attributes_of(feature.line.cells)) for feature in features]
    while True:
        lost = {own.get("ID") for feature, own in described if feature.reason}
        lost -= {own.get("ID") for feature, own in described if not feature.reason}
        orphans = [
            feature
            for feature, own in described
            if not feature.reason and "Parent" in own and lost & set(own["Parent"].split(","))
        ]
        if not orphans:
            return
        for feature in orphans:
            feature.lifted, feature.reason = None, "parent"
