"""The cells of an Excel workbook (.xlsx), as text."""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from haploom.core.errors import HaploomError, bad_file

_MAX_UNPACKED_SIZE = 64_000_000
_STRICT_NAMESPACE = b"purl.oclc.org/ooxml/spreadsheetml"
_SAVE_AS_CSV = "Open it in a spreadsheet, and save it as CSV"
# A format that fills a number up with zeros, and may have text around it: 000, or "S-"000.
_PADDED = re.compile(r'(?:"([^"]*)")?(0+)(?:"([^"]*)")?')


def worksheets(path: Path, data: bytes) -> Iterator[list[list[str]]]:
    """Yield the rows of each worksheet. A merged cell gives its text to all that it spans."""
    from openpyxl import load_workbook  # Slow to import.

    try:
        _require_workbook(path, data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles and extensions.
            workbook = load_workbook(io.BytesIO(data), data_only=True)
    except (HaploomError, MemoryError):
        raise
    except Exception:  # openpyxl raises whatever its parser runs into.
        cause = "this workbook is damaged, or of a kind that cannot be read"
        raise bad_file(path, cause, _SAVE_AS_CSV) from None
    for sheet in workbook.worksheets:
        rows = [list(map(_text, row)) for row in sheet.iter_rows()]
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
        if _STRICT_NAMESPACE in archive.read("xl/workbook.xml"):
            raise bad_file(path, "this is Strict Open XML, which is not read", _SAVE_AS_CSV)


def _text(cell: Any) -> str:
    """A whole number is taken as it is shown, as that may be a name such as 007."""
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and (padded := _PADDED.fullmatch(cell.number_format)):
        before, zeros, after = padded.groups(default="")
        return f"{before}{value:0{len(zeros)}}{after}"
    return "" if value is None else str(value)
