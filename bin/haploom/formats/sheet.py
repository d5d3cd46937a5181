"""The sample sheet, which says which file holds which haplotype, and the sheet of read sets."""

import os
import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from haploom.errors import bad_file
from haploom.formats.table import Row, read_rows

_READ_COLUMNS = ("fastq_1", "fastq_2")
_Item = TypeVar("_Item")


@dataclass(frozen=True)
class Assembly:
    """An input file, and the pair of read files to extend it with, if any.

    What is not given is taken from its headers or its name.
    """

    fasta: str
    sample: str | None = None
    haplotype: int | None = None
    reads: tuple[str, ...] = ()


@dataclass(frozen=True)
class ReadSet:
    sample: str
    reads: tuple[str, ...]
    ploidy: int


def read_sheet(path: Path, check_files: bool = False) -> list[Assembly]:
    """The rows, with paths as written. One error lists all that is wrong with them."""
    first_line: dict[tuple[object, ...], int] = {}

    def assembly(row: Row, problems: list[str]) -> Assembly | None:
        cells, reads = row.cells, _reads(row)
        if not cells.get("fasta"):
            problems.append("no fasta")
        if not re.fullmatch(r"([0-9]{1,6}(\.0+)?)?", cells.get("haplotype", "")):
            problems.append(
                f"haplotype {cells['haplotype']!r} is not a whole number such as 1 or 2"
            )
        if len(reads) == 1:
            problems.append("only one of fastq_1 and fastq_2 (extension needs pairs)")
        is_sound = not problems
        for name in filter(None, (cells.get("fasta"), *reads)) if check_files else ():
            if not os.path.exists(locate(path, name)):  # noqa: PTH110
                problems.append(f"there is no file {name!r}")
        if not is_sound:
            return None
        haplotype = int(float(cells["haplotype"])) if cells.get("haplotype") else None
        sample = _sample(row) or None
        key = (sample, 1 if haplotype is None else haplotype, sample or cells["fasta"])
        if first_line.setdefault(key, row.line) != row.line:
            problems.append(f"the same sample and haplotype as line {first_line[key]}")
        return Assembly(cells["fasta"], sample, haplotype, reads)

    rows = read_rows(path, ("sample", "haplotype", "fasta"), "fasta", _READ_COLUMNS)
    if not rows:
        raise bad_file(path, "the sheet lists no assembly", "Add a row for each FASTA file")
    return _checked(path, rows, assembly)


def read_read_sets(path: Path) -> list[ReadSet]:
    first_line: dict[str, int] = {}

    def read_set(row: Row, problems: list[str]) -> ReadSet | None:
        ploidy, sample = row.cells.get("ploidy") or "2", _sample(row)
        problems += [
            f"no {column}" for column in ("sample", "fastq_1") if not row.cells.get(column)
        ]
        if not re.fullmatch(r"[12](\.0+)?", ploidy):
            problems.append(f"ploidy {ploidy!r} is neither 1 nor 2")
        if sample and first_line.setdefault(sample, row.line) != row.line:
            problems.append(f"the same sample as line {first_line[sample]}")
        return None if problems else ReadSet(sample, _reads(row), int(ploidy[0]))

    rows = read_rows(path, ("sample", *_READ_COLUMNS), "fastq_1", ["ploidy"])
    if not rows:
        raise bad_file(path, "the sheet lists no reads", "Add a row for each sample")
    return _checked(path, rows, read_set)


def locate(sheet: Path, file: str) -> Path:
    """A sheet's paths are relative to it. One written on Windows may use backslashes."""
    path = sheet.parent / file
    return sheet.parent / file.replace("\\", "/") if "\\" in file and not path.exists() else path


def sample_name_problem(sample: str) -> str | None:
    if "#" in sample or not sample.isprintable():
        return f"sample {sample!r} holds '#' or an unprintable character"
    return None


def _checked(
    path: Path, rows: list[Row], parse: Callable[[Row, list[str]], _Item | None]
) -> list[_Item]:
    """`parse` adds to the problems that any sheet's row can have."""
    items, problems = [], []
    for row in rows:
        found = [
            f"{column} {row.cells[column]!r} holds an unprintable character"
            for column in ("fasta", *_READ_COLUMNS)
            if not row.cells.get(column, "").isprintable()
        ]
        found += filter(None, [sample_name_problem(row.cells.get("sample", ""))])
        if row.has_more:
            found.append("more cells than the header has (quote a cell that holds the separator)")
        items.append(parse(row, found))
        problems += [f"line {row.line}: {problem}" for problem in found]
    if problems:
        raise bad_file(path, "; ".join(problems), "Correct the sheet")
    return list(filter(None, items))


def _sample(row: Row) -> str:
    return unicodedata.normalize("NFC", row.cells.get("sample", ""))


def _reads(row: Row) -> tuple[str, ...]:
    return tuple(filter(None, map(row.cells.get, _READ_COLUMNS)))
