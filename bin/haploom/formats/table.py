"""A small table from a spreadsheet or an editor, whatever its separator and encoding."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from haploom.errors import DataError, bad_file
from haploom.formats.inputs import decode, read_blocks

_MAX_SIZE = 16_000_000


class Row(NamedTuple):
    line: int
    cells: dict[str, str]  # By the column's name in lower case.
    has_more: bool  # Cells than the header has.


def read_rows(path: Path, columns: Sequence[str], required: str, rare: Sequence[str]) -> list[Row]:
    """Lines above the one with the `required` column are titles. Errors omit `rare` columns."""
    text = _text(path)
    for separator in ",\t;|":
        reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [_trim(cell) for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        for index, (_, cells) in enumerate(lines):
            header = [cell.lower().lstrip("# ") for cell in cells]
            if required in header:
                _check_header(path, header, [*columns, *rare])
                rows = lines[index + 1 :]
                return [
                    Row(n, dict(zip(header, row, strict=False)), any(row[len(header) :]))
                    for n, row in rows
                    if any(row) and row[0][:1] != "#"
                ]
    raise bad_file(
        path, f"the sheet has no {required!r} column", f"Start it with the line {','.join(columns)}"
    )


def _trim(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b\x1a")


def _text(path: Path) -> str:
    data = b""
    for block in read_blocks(path):
        data += block
        if data.lstrip().startswith(b">"):
            raise bad_file(path, "this is FASTA, not a sample sheet", "List it in a sheet")
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise bad_file(path, "this is a spreadsheet workbook", "Save it as CSV")
        if len(data) > _MAX_SIZE:
            raise bad_file(path, "over 16 MB is too much for a sample sheet", "Check the path")
    text = decode(data)
    # Any bytes read as Windows-1252, but Western names have few accents in a row, and no "Ã©".
    if text.encode() != data and (odd := re.search(r"[^\0-\x7f]{3}|[ÂÃ][^\0-\x7f]", text)):
        line = text.count("\n", 0, odd.start()) + 1
        raise bad_file(path, f"line {line} is neither UTF-8 nor Windows-1252", "Save it as UTF-8")
    return text


def _check_header(path: Path, header: list[str], columns: Sequence[str]) -> None:
    for column in columns:
        if header.count(column) > 1:
            raise bad_file(path, f"two columns are named {column!r}", "Keep one of them")
        # Other columns are the user's own notes, but a near miss would silently lose the names.
        near = [
            name
            for name in header
            if name.startswith(column[: 5 if column.startswith("fast") else 3])
            and name not in columns
        ]
        if near and column not in header:
            raise _misnamed(path, near[0], column)


def _misnamed(path: Path, found: str, column: str) -> DataError:
    return bad_file(path, f"there is a column {found!r} but none named {column!r}", "Rename it")
