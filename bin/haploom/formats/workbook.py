"""The cells of an Excel workbook (.xlsx), as text."""

import io
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from haploom.errors import bad_file

_MAX_UNPACKED_SIZE = 64_000_000


def worksheets(path: Path, data: bytes) -> Iterator[list[list[str]]]:
    """Yield the rows of each worksheet. A merged cell gives its text to all that it spans."""
    from openpyxl import load_workbook  # Slow to import.

    try:
        _require_workbook(path, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            workbook = load_workbook(io.BytesIO(data), data_only=True)
    except (BadZipFile, KeyError, ValueError, SyntaxError):
        raise bad_file(path, "this workbook is damaged", "Save it again, or as CSV") from None
    for sheet in workbook.worksheets:
        rows = [list(map(_text, row)) for row in sheet.iter_rows(values_only=True)]
        for merged in sheet.merged_cells.ranges:
            for row, column in merged.cells:
                rows[row - 1][column - 1] = rows[merged.min_row - 1][merged.min_col - 1]
        yield rows


def _require_workbook(path: Path, data: bytes) -> None:
    with ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            cause = "this is a zip archive, or a workbook that is not .xlsx"
            raise bad_file(path, cause, "Unpack it, or save it as CSV")
        if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_SIZE:
            raise bad_file(path, "this workbook is too large for a sheet", "Save its table as CSV")


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else str(value)
