"""The sample sheet: which file holds which haplotype."""

import csv
import io
import os
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from haploom.errors import DataError, bad_file
from haploom.formats.inputs import decode, read_blocks

_COLUMNS = ("sample", "haplotype", "fasta")
_READ_COLUMNS = ("fastq_1", "fastq_2")
_MAX_SIZE = 16_000_000
_HEADER_REMEDY = "Start it with the line sample,haplotype,fasta"


@dataclass(frozen=True)
class Assembly:
    """An input file. What is not given is taken from its headers or its name."""

    fasta: str
    sample: str | None = None
    haplotype: int | None = None


def read_sheet(path: Path, check_files: bool = False) -> list[Assembly]:
    """The rows, with paths as written. One error lists all that is wrong with them."""
    header, lines = _table(path)
    assemblies, problems = [], []
    first_line: dict[tuple[object, ...], int] = {}
    for number, cells in lines:
        row = dict(zip(header, cells, strict=False))
        found = _row_problems(row)
        if any(cells[len(header) :]):
            found.append("more cells than the header has (quote a cell that holds the separator)")
        is_sound = not found
        if check_files and row.get("fasta") and not os.path.exists(locate(path, row["fasta"])):  # noqa: PTH110
            found.append(f"there is no file {row['fasta']!r}")
        if is_sound:
            haplotype = int(float(row["haplotype"])) if row.get("haplotype") else None
            sample = unicodedata.normalize("NFC", row.get("sample", "")) or None
            assemblies.append(Assembly(row["fasta"], sample, haplotype))
            key = (sample, 1 if haplotype is None else haplotype, sample or row["fasta"])
            if first_line.setdefault(key, number) != number:
                found.append(f"the same sample and haplotype as line {first_line[key]}")
        problems += [f"line {number}: {problem}" for problem in found]
    if problems:
        raise bad_file(path, "; ".join(problems), "Correct the sheet")
    if not assemblies:
        raise bad_file(path, "the sheet lists no assembly", "Add a row for each FASTA file")
    return assemblies


def locate(sheet: Path, fasta: str) -> Path:
    """A sheet's paths are relative to it. One written on Windows may use backslashes."""
    path = sheet.parent / fasta
    return sheet.parent / fasta.replace("\\", "/") if "\\" in fasta and not path.exists() else path


def sample_name_problem(sample: str) -> str | None:
    if "#" in sample or not sample.isprintable():
        return f"sample {sample!r} holds '#' or an unprintable character"
    return None


def _row_problems(row: dict[str, str]) -> list[str]:
    problems = []
    if not row.get("fasta"):
        problems.append("no fasta")
    elif not row["fasta"].isprintable():
        problems.append(f"fasta {row['fasta']!r} holds an unprintable character")
    if problem := sample_name_problem(row.get("sample", "")):
        problems.append(problem)
    if not re.fullmatch(r"([0-9]{1,6}(\.0+)?)?", row.get("haplotype", "")):
        problems.append(f"haplotype {row['haplotype']!r} is not a whole number such as 1 or 2")
    if any(row.get(column) for column in _READ_COLUMNS):
        problems.append("reads are not supported (leave fastq_1 and fastq_2 empty)")
    return problems


def _table(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and the numbered rows below it. Lines above the header are titles."""
    text = _text(path)
    for separator in ",\t;|":
        reader = csv.reader(io.StringIO(text, None), delimiter=separator, skipinitialspace=True)
        try:
            lines = [(reader.line_num, [_trim(cell) for cell in cells]) for cells in reader]
        except csv.Error:
            continue
        for index, (_, cells) in enumerate(lines):
            header = [cell.lower().lstrip("# ") for cell in cells]
            if "fasta" in header:
                _check_header(path, header)
                rows = lines[index + 1 :]
                return header, [(n, row) for n, row in rows if any(row) and row[0][:1] != "#"]
    raise bad_file(path, "the sheet has no 'fasta' column", _HEADER_REMEDY)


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


def _check_header(path: Path, header: list[str]) -> None:
    for column in _COLUMNS:
        if header.count(column) > 1:
            raise bad_file(path, f"two columns are named {column!r}", "Keep one of them")
        # Other columns are the user's own notes, but a near miss would silently lose the names.
        near = [name for name in header if name.startswith(column[:3]) and name != column]
        if near and column not in header:
            raise _misnamed(path, near[0], column)


def _misnamed(path: Path, found: str, column: str) -> DataError:
    return bad_file(path, f"there is a column {found!r} but none named {column!r}", "Rename it")
