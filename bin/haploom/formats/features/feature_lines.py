"""The lines of BED, GFF3 and GTF files and of lists of positions, cut into clean cells.

Such files often pass through R or a spreadsheet. So any of these gives the cells chr1, 6000, 7000:

    chr1⇥6000⇥7000        "chr1" 6e+03 7e+03        chr1;6000,0;7000,0;;        chr1⇥6,000⇥7,000

A title or a header above the first feature is left out. A line's cells tell its *shape*.
"""

import csv
import re
from collections.abc import Iterator
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

from haploom.core.errors import bad_file
from haploom.formats.features.region_text import split_region
from haploom.formats.files.compression import refuse_container
from haploom.formats.files.input_files import decode, open_input, whole_lines
from haploom.formats.files.numbers import whole_number

_COMMENT = re.compile(r"#|(track|browser)[ \t](?!\d)")
_SEQUENCES = ("##FASTA", ">")
_GFF_COLUMNS = 9
_SEPARATORS = ";,|"
_FILLERS = ' \t,;"\xa0\x1a\ufeff\u200b'
_LIKE_A_NUMBER = re.compile(r"[-+.]?[0-9]|(na|nan)$", re.IGNORECASE)
# What a header may call the first three columns of BED.
_COLUMN_NAMES = (
    re.compile(r"chr(om(osome)?)?|contig|seq(uence|id|names?)?"),
    re.compile(r"(chrom)?start|begin"),
    re.compile(r"(chrom)?end|stop"),
)
# BEDPE has this for an end that is not known.
UNKNOWN_END = [".", "-1", "-1"]
_BED_SCORE, _PHASE = 4, 7


class Shape(IntEnum):
    """The more cells a shape explains, the higher it is."""

    UNKNOWN = 0
    POSITION = 1  # chr1⇥101
    REGION = 2  # chr1:101, or chr1:101-200
    BED = 3
    GFF = 4  # GFF3 or GTF


_COORDINATES = {Shape.POSITION: [1], Shape.BED: [1, 2], Shape.GFF: [3, 4, _PHASE]}


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]  # None of a comment. Those with its coordinates are plain whole numbers.
    shape: Shape = Shape.UNKNOWN


class _Layout(NamedTuple):
    """What the header says of the lines below it."""

    has_row_names: bool = False
    # The columns of the sequence, the start and the end, which are put first.
    named: tuple[int, ...] = ()
    has_only_positions: bool = False

    def arranged(self, cells: list[str]) -> list[str]:
        cells = cells[self.has_row_names :]
        if len(cells) <= max(self.named, default=0):
            return cells
        rest = [cell for at, cell in enumerate(cells) if at not in self.named]
        return [cells[at] for at in self.named] + rest


def feature_lines(path: Path) -> Iterator[Line]:
    """Yield the comments and features, but not the sequences that may end a GFF3 file."""
    headers: list[Line] = []
    layout = None  # It is known from the first feature on.
    is_in_sequences = False
    for number, text in enumerate(_texts(path), 1):
        bare = text.strip(_FILLERS)
        if bare.startswith(_SEQUENCES):
            if number == 1:
                raise bad_file(path, "this is FASTA", "Give a file of features, such as GFF3")
            is_in_sequences = True
        elif is_in_sequences:  # Another file may have been joined on.
            is_in_sequences = not bare.startswith("##gff-version")
        elif _COMMENT.match(bare):
            yield Line(number, bare if bare.startswith("##") else text.strip('"'), [])
        elif bare and not layout and _is_header(text):
            headers.append(Line(number, text, _split(text, _separator(text))))
        elif bare:
            layout = layout or (_layout(path, headers[-1], text) if headers else _Layout())
            yield _line(number, text, layout)
    if not layout:  # Without a feature below them, these are no header.
        yield from (line for line in headers if not _columns_named(line.cells))


def _texts(path: Path) -> Iterator[str]:
    with open_input(path) as opened:
        for count, block in enumerate(whole_lines(opened.blocks())):
            if not count:
                refuse_container(path, bytes(block))
            yield from (decode(bytes(text)) for text in block.splitlines())


def _line(number: int, text: str, layout: _Layout) -> Line:
    best = Line(number, text, [text])
    for cells in map(layout.arranged, _readings(text)):
        while cells and not cells[-1]:
            cells.pop()
        shape = _shape(cells[:2] if layout.has_only_positions else cells)
        if shape > best.shape:
            best = Line(number, text, cells, shape)
        if shape >= Shape.REGION:
            break
    for column in _COORDINATES.get(best.shape, ()):
        if (value := whole_number(best.cells[column])) is not None:
            best.cells[column] = str(value)
    if best.shape == Shape.BED and len(best.cells) > _BED_SCORE:
        best.cells[_BED_SCORE] = re.sub(r"^([0-9]+)\.0$", r"\1", best.cells[_BED_SCORE])
    return best


def _readings(text: str) -> Iterator[list[str]]:
    """Yield the cells that each separator gives, the likeliest first."""
    if "\t" in text:
        yield [_unquoted(cell) for cell in text.strip(" ").split("\t")]
    words = _split(text.replace("\t", " ").strip(), " ")
    if _shape(words) == Shape.GFF:  # Its last column has spaces of its own.
        words = [_unquoted(cell) for cell in text.split(None, _GFF_COLUMNS - 1)]
    if not (words and words[0].endswith(tuple(_SEPARATORS))):
        yield words
    yield from (_split(text, separator) for separator in _SEPARATORS if separator in text)


def _split(text: str, separator: str) -> list[str]:
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        return []
    return [cell.strip() for cell in cells]


def _unquoted(cell: str) -> str:
    """A spreadsheet doubles the quotes within a quoted cell, and R puts a backslash before them."""
    cell = cell.strip()
    if len(cell) > 1 and cell[0] == cell[-1] == '"':
        return cell[1:-1].replace('\\"', '"').replace('""', '"').strip()
    return cell


def _shape(cells: list[str]) -> Shape:
    if not cells or not cells[0]:
        return Shape.UNKNOWN
    _, second, third, fourth, fifth = (_is_whole(cell) for cell in [*cells, *[""] * 4][:5])
    if len(cells) >= _GFF_COLUMNS - 1 and fourth and fifth and not third:
        return Shape.GFF
    if (second and third) or cells[:3] == UNKNOWN_END:
        return Shape.BED
    if second:
        return Shape.UNKNOWN if _is_spoilt_end(cells) else Shape.POSITION
    return Shape.UNKNOWN if split_region(cells[0]).first is None else Shape.REGION


def _is_whole(cell: str) -> bool:
    return cell[:1] <= "9" and whole_number(cell) is not None


def _is_spoilt_end(cells: list[str]) -> bool:
    """Tell a faulty end, as 7000.5 or 7.000 after 600, from a position's own figure, as 0.35."""
    if len(cells) < 3 or not cells[2][:1].isdecimal():
        return False
    if re.fullmatch(r"[1-9][0-9]{0,2}\.[0-9]{3}", cells[2]):
        return int(cells[2].replace(".", "")) >= (whole_number(cells[1]) or 0)
    try:
        return float(cells[2]) >= (whole_number(cells[1]) or 0)
    except ValueError:
        return True


def _separator(header: str) -> str:
    commonest = max(_SEPARATORS, key=header.count)
    return next((own for own in ("\t", commonest) if own in header), " ")


def _is_header(text: str) -> bool:
    """A header has nothing like a coordinate, unless it numbers its columns, as pandas may."""
    cells = _split(text, _separator(text))
    numbers = [cell for cell in cells if cell]
    if len(numbers) > 1 and numbers == list(map(str, range(len(numbers)))):
        return len(numbers) > 2 or not cells[0]
    readings = [cells, *(_split(text, own) for own in _SEPARATORS if "\t" not in text)]
    has_number = any(_LIKE_A_NUMBER.match(cell) for own in readings for cell in own[1:6])
    return not (has_number or re.search(":[0-9]", text) or _line(0, text, _Layout()).shape)


def _columns_named(header: list[str]) -> tuple[int, ...]:
    """Return the columns of the sequence, the start and the end, or none unless all are named."""
    words = [re.sub("[^a-z]", "", cell.lower()) for cell in header]
    found = [[at for at, word in enumerate(words) if own.fullmatch(word)] for own in _COLUMN_NAMES]
    return tuple(columns[0] for columns in found) if all(found) else ()


def _layout(path: Path, header: Line, first_feature: str) -> _Layout:
    cells = _split(first_feature, _separator(header.text))
    # pandas leaves the cell above its row names empty. R has none there, and counts from 1.
    has_blank_corner = header.cells[:1] == [""]
    names = [name.lower() for name in header.cells[has_blank_corner:]]
    is_one_short = len(names) == len(cells) - 1 > 1 and cells[0].isdecimal()
    least_shape = Shape.BED if _columns_named(names) else Shape.POSITION
    has_row_names = has_blank_corner or (is_one_short and _shape(cells[1:]) >= least_shape)
    if _shape(cells[has_row_names:]) == Shape.GFF:
        return _Layout(has_row_names)
    if names[:4] == ["seqnames", "start", "end", "width"]:
        cause = "this is a table of GRanges, whose starts count from 1"
        raise bad_file(path, cause, "Write it as BED, with rtracklayer::export")
    has_only_positions = names[1:2] in (["pos"], ["position"]) and not _columns_named(names)
    return _Layout(has_row_names, _columns_named(names), has_only_positions)
