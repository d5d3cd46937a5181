"""Reading a small table from a spreadsheet or an editor, whatever its separator and encoding.

The caller names one column that the table must have. Each separator is tried in turn, until a line
has that name as one of its cells. That line is the header:

    My assemblies;;         a title, as it is above the header
    Sample;Fasta;Note       the header, found with ";" and in any letter case
    a;a.fa;from the lab     a row
    # b;b.fa                a comment, which is left out, as empty rows are
"""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from haploom.core.errors import bad_file
from haploom.formats.files.compression import refuse_container
from haploom.formats.files.input_files import decode, open_input
from haploom.formats.sheets.excel import worksheets

_SEPARATORS = ",\t;|"
_MAX_SIZE = 16_000_000
# How Excel's .xlsx and .xls files start.
_XLSX_MAGIC = b"PK\x03\x04"
_XLS_MAGIC = b"\xd0\xcf\x11\xe0"
# The byte-order mark, the zero-width space and Ctrl-Z.
_INVISIBLE = "\ufeff\u200b\x1a"
# Any bytes read as Windows-1252, but Western names have few accents in a row, and no "Ã©".
_MISREAD_TEXT = re.compile(r"[^\0-\x7f]{3}|[ÂÃ][^\0-\x7f]")


class Column(NamedTuple):
    """A column that the caller knows.

    Other columns are the user's own notes. But a misnamed one, such as `sample_id` for `sample`,
    would silently lose its values. So if this column is missing, and an unknown one starts with
    `stem`, the table is refused.
    """

    name: str
    stem: str


class Row(NamedTuple):
    line: int  # Its number in the file, from 1.
    cells: dict[str, str]  # By the column's name in lower case.
    has_extra_cells: bool  # Whether it has text beyond the header's last column.

    def cell(self, column: Column) -> str:
        """Return the text in a column, which is empty if the table or the row lacks it."""
        return self.cells.get(column.name, "")


class _Line(NamedTuple):
    number: int
    cells: list[str]


def read_rows(
    path: Path,
    columns: Sequence[Column],
    required: Column,
    rare: Sequence[Column],
    without_header: Callable[[str], list[Row]] | None = None,
) -> list[Row]:
    """Return the rows below the header, which is the first line that has the `required` column.

    If there is none, `without_header` may find rows in the text. Or else the error suggests a
    header of `columns`. The `rare` columns are known too, but left out of that advice.
    """
    data = _read_data(path)
    for lines in _readings(path, data):
        for index, line in enumerate(lines):
            header = [cell.lower().lstrip("# ") for cell in line.cells]
            if required.name in header:
                _check_header(path, header, [*columns, *rare])
                return _rows(header, lines[index + 1 :])
    if without_header and (rows := without_header(decode(data))):
        return rows
    advice = f"Start it with a line that names its columns, of {', '.join(c.name for c in columns)}"
    raise bad_file(path, f"the sheet has no {required.name!r} column", advice)


def _read_data(path: Path) -> bytes:
    """Read the whole file or pipe, unless it is plainly not a table."""
    data = b""
    with open_input(path) as opened:
        for block in opened.blocks():
            data += block
            if data.lstrip().startswith(b">"):
                raise bad_file(path, "this is FASTA, not a sample sheet", "List it in a sheet")
            if data.startswith(_XLS_MAGIC):
                raise bad_file(path, "this is an old .xls workbook", "Save it as .xlsx or CSV")
            if len(data) > _MAX_SIZE:
                raise bad_file(path, "over 16 MB is too much for a sample sheet", "Check the path")
    return data


def _readings(path: Path, data: bytes) -> Iterator[list[_Line]]:
    """Yield the lines of each worksheet, or those that each separator gives."""
    if data.startswith(_XLSX_MAGIC):
        for rows in worksheets(path, data):
            yield [_Line(number, list(map(_trim, row))) for number, row in enumerate(rows, 1)]
        return
    refuse_container(path, data)
    text = _decoded(path, data)
    yield from (_split_lines(text, separator) for separator in _SEPARATORS)


def _decoded(path: Path, data: bytes) -> str:
    text = decode(data)
    is_utf8 = text.encode() == data
    if not is_utf8 and (misread := _MISREAD_TEXT.search(text)):
        line = text.count("\n", 0, misread.start()) + 1
        raise bad_file(path, f"line {line} is neither UTF-8 nor Windows-1252", "Save it as UTF-8")
    return text


def _split_lines(text: str, separator: str) -> list[_Line]:
    """Split the text into trimmed cells. There are no lines if it is not CSV with `separator`."""
    file = io.StringIO(text, newline=None)
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
    try:
        return [_Line(reader.line_num, [_trim(cell) for cell in cells]) for cells in reader]
    except csv.Error:
        return []


def _trim(cell: str) -> str:
    return cell.strip().strip(_INVISIBLE)


def _check_header(path: Path, header: list[str], columns: Sequence[Column]) -> None:
    """Raise if a known column is there twice, or seems to be there under another name."""
    known = {column.name for column in columns}
    for column in columns:
        if header.count(column.name) > 1:
            raise bad_file(path, f"two columns are named {column.name!r}", "Keep one of them")
        if column.name in header:
            continue
        for name in header:
            if name.startswith(column.stem) and name not in known:
                cause = f"there is a column {name!r} but none named {column.name!r}"
                raise bad_file(path, cause, "Rename it")


def _rows(header: list[str], lines: list[_Line]) -> list[Row]:
    rows = []
    for number, cells in lines:
        if not any(cells) or cells[0].startswith("#"):
            continue
        by_name = dict(zip(header, cells, strict=False))
        rows.append(Row(number, by_name, has_extra_cells=any(cells[len(header) :])))
    return rows
