"""The sample sheet, which says which file holds which haplotype, and the sheet of read sets.

    sample,haplotype,fasta        sample,fastq_1,fastq_2,ploidy
    HG002,1,hg002.pat.fa.gz       HG003,r1.fq.gz,r2.fq.gz,2

`delimited.py` finds the header and the cells. Here the cells are checked, and one error lists all
that is wrong with them, line by line.
"""

import os
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from haploom.core.errors import bad_file
from haploom.formats.files.numbers import whole_number
from haploom.formats.files.pipes import is_unnamed_pipe
from haploom.formats.sheets.delimited import Column, Row, read_rows
from haploom.formats.sheets.file_lists import (
    file_stem,
    files_in,
    folder_names,
    headerless_rows,
    is_named_as_sequences,
)

DEFAULT_HAPLOTYPE = 1
DEFAULT_PLOIDY = 2

_SAMPLE = Column("sample", stem="sam")
_HAPLOTYPE = Column("haplotype", stem="hap")
_PLOIDY = Column("ploidy", stem="plo")
_HAPLOID = Column("haploid", stem="haploid")
# These stems are longer, so that a note such as `fasta_md5` is not taken for a misnamed `fastq_1`.
_FASTA = Column("fasta", stem="fasta")
_FASTQ_1 = Column("fastq_1", stem="fastq")
_FASTQ_2 = Column("fastq_2", stem="fastq")

_MAX_HAPLOTYPE = 999_999


@dataclass(frozen=True)
class Assembly:
    """An input file or build, and the pair of read files to extend it with, if any.

    A sample or haplotype that is not given is taken from the file's headers or its name.
    """

    fasta: str
    sample: str | None = None
    haplotype: int | None = None
    reads: tuple[str, ...] = ()
    # It takes the place of the file's name, if other files have the same.
    default_sample: str | None = None
    split_records: bool = False


@dataclass(frozen=True)
class ReadSet:
    """A sample to genotype. Each of its rows is a lane, with one or two files of reads."""

    sample: str
    reads: tuple[str, ...]  # The files of all lanes.
    lane_sizes: Sequence[int]  # How many files each lane has.
    ploidy: int
    haploid: str  # The sequences and intervals that it has once. It may be empty.

    def in_lanes(self, files: Iterable[Path]) -> list[list[Path]]:
        """Group the paths that its `reads` have become."""
        remaining = iter(files)
        return [list(islice(remaining, size)) for size in self.lane_sizes]


def read_sheet(path: Path, check_files: bool = False) -> list[Assembly]:
    """Read a sample sheet, or list a folder. Paths stay as they were written: see `locate`.

    With `check_files`, a file that does not exist is one of the problems.
    """
    if path.is_dir():
        return with_default_samples(list(map(Assembly, files_in(path))))
    columns = [_SAMPLE, _HAPLOTYPE, _FASTA]
    rows = read_rows(path, columns, _FASTA, [_FASTQ_1, _FASTQ_2], without_header=headerless_rows)
    if not rows:
        raise bad_file(path, "the sheet lists no assembly", "Add a row for each FASTA file")
    assemblies = []
    problems: list[str] = []
    first_lines: dict[tuple[object, ...], int] = {}
    for row in rows:
        found = _common_problems(row) + _assembly_problems(row)
        has_sound_cells = not found
        if check_files:
            found += _missing_files(path, row)
        if has_sound_cells:
            assembly = _assembly(row)
            assemblies.append(assembly)
            first_line = first_lines.setdefault(_identity(assembly), row.line)
            if first_line != row.line:
                found.append(f"the same sample and haplotype as line {first_line}")
        problems += _on_line(row, found)
    _require_no_problems(path, problems)
    return with_default_samples(assemblies)


def with_default_samples(assemblies: Sequence[Assembly]) -> list[Assembly]:
    """Name files after their folders, if their own names would make them one haplotype."""
    namesakes = defaultdict(list)
    for assembly in dict.fromkeys(assemblies):
        if assembly.sample is None:
            # The build `a` is no namesake of the file `a.fa`.
            name = file_stem(assembly.fasta), is_named_as_sequences(assembly.fasta)
            namesakes[name, _identity(assembly)[-1]].append(assembly)
    defaults: dict[Assembly, str] = {}
    for alike in namesakes.values():
        if len(alike) > 1 and (names := folder_names([own.fasta for own in alike])):
            defaults.update(zip(alike, names, strict=True))
    return [replace(own, default_sample=defaults.get(own)) for own in assemblies]


def read_read_sets(path: Path, ploidy: int = DEFAULT_PLOIDY) -> list[ReadSet]:
    """Read a sheet of read sets. Paths stay as they were written: see `locate`.

    `ploidy` is that of the samples for which the sheet gives none.
    """
    rows = read_rows(path, [_SAMPLE, _FASTQ_1, _FASTQ_2], _FASTQ_1, rare=[_PLOIDY, _HAPLOID])
    if not rows:
        raise bad_file(path, "the sheet lists no reads", "Add a row for each sample")
    problems: list[str] = []
    by_sample: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        earlier = by_sample[_sample(row)]
        found = _common_problems(row) + _read_set_problems(row) + _lane_problems(row, earlier)
        problems += _on_line(row, found)
        earlier.append(row)
    _require_no_problems(path, problems)
    return [_read_set(lanes, ploidy) for lanes in by_sample.values()]


def locate(sheet: Path, file: str) -> Path:
    """Find a file that a sheet names, relative to it. One from Windows may use backslashes."""
    folder = Path() if is_unnamed_pipe(sheet) else sheet.parent
    path = folder / file
    if "\\" in file and not path.exists():
        return folder / file.replace("\\", "/")
    return path


def sample_name_problem(sample: str) -> str | None:
    """Say why a sample cannot have this name, or return None. In PanSN names, "#" separates."""
    if "#" in sample or not sample.isprintable():
        return f"sample {sample!r} holds '#' or an unprintable character"
    return None


def _common_problems(row: Row) -> list[str]:
    """List the problems that a row of either sheet can have."""
    problems = [
        f"{column.name} {row.cell(column)!r} holds an unprintable character"
        for column in (_FASTA, _FASTQ_1, _FASTQ_2)
        if not row.cell(column).isprintable()
    ]
    if problem := sample_name_problem(_sample(row)):
        problems.append(problem)
    if row.has_extra_cells:
        problems.append("more cells than the header has (quote a cell that holds the separator)")
    return problems


def _assembly_problems(row: Row) -> list[str]:
    problems = []
    if not row.cell(_FASTA):
        problems.append("no fasta")
    haplotype = row.cell(_HAPLOTYPE)
    if haplotype and _number(haplotype) not in range(_MAX_HAPLOTYPE + 1):
        problems.append(f"haplotype {haplotype!r} is not a whole number such as 1 or 2")
    if len(_read_files(row)) == 1:
        problems.append("only one of fastq_1 and fastq_2 (extension needs pairs)")
    return problems


def _read_set_problems(row: Row) -> list[str]:
    problems = [f"no {column.name}" for column in (_SAMPLE, _FASTQ_1) if not row.cell(column)]
    if row.cell(_PLOIDY) and _number(row.cell(_PLOIDY)) not in (1, 2):
        problems.append(f"ploidy {row.cell(_PLOIDY)!r} is neither 1 nor 2")
    return problems


def _lane_problems(row: Row, earlier_lanes: list[Row]) -> list[str]:
    problems = []
    for other in earlier_lanes:
        if set(_read_files(row)) & set(_read_files(other)):
            problems.append(f"the same sample and reads as line {other.line}")
        for column in _PLOIDY, _HAPLOID:
            if row.cell(column) and other.cell(column) not in ("", row.cell(column)):
                problems.append(f"the same sample as line {other.line}, but another {column.name}")
    return problems


def _read_set(lanes: list[Row], usual_ploidy: int) -> ReadSet:
    files = [_read_files(row) for row in lanes]
    # The lanes agree, but some may leave a cell empty.
    ploidy = max(row.cell(_PLOIDY) for row in lanes)
    return ReadSet(
        sample=_sample(lanes[0]),
        reads=tuple(chain.from_iterable(files)),
        lane_sizes=list(map(len, files)),
        ploidy=_number(ploidy) if ploidy else usual_ploidy,
        haploid=max(row.cell(_HAPLOID) for row in lanes),
    )


def _missing_files(sheet: Path, row: Row) -> list[str]:
    # `Path.exists` would raise for some names, such as one that is too long.
    return [
        f"there is no file {file!r}"
        for file in (row.cell(_FASTA), *_read_files(row))
        if file and not os.path.exists(locate(sheet, file))  # noqa: PTH110
    ]


def _on_line(row: Row, problems: list[str]) -> list[str]:
    return [f"line {row.line}: {problem}" for problem in problems]


def _require_no_problems(sheet: Path, problems: list[str]) -> None:
    if problems:
        raise bad_file(sheet, "; ".join(problems), "Correct the sheet")


def _assembly(row: Row) -> Assembly:
    haplotype = _number(row.cell(_HAPLOTYPE)) if row.cell(_HAPLOTYPE) else None
    return Assembly(row.cell(_FASTA), _sample(row) or None, haplotype, _read_files(row))


def _identity(assembly: Assembly) -> tuple[object, ...]:
    """Return what no two rows may share. Without a sample, the file stands for it."""
    haplotype = DEFAULT_HAPLOTYPE if assembly.haplotype is None else assembly.haplotype
    if assembly.sample is None:
        return "file", assembly.fasta, haplotype
    return "sample", assembly.sample, haplotype


def _sample(row: Row) -> str:
    """Return the sample's name with plain spaces, and one spelling of each accented letter."""
    return unicodedata.normalize("NFC", row.cell(_SAMPLE)).replace("\xa0", " ")


def _number(text: str) -> int:
    """Return -1 for what is no whole number. In a sheet, 1.000 can only be 1."""
    number = whole_number(text.removesuffix(".000"))
    return -1 if number is None else number


def _read_files(row: Row) -> tuple[str, ...]:
    return tuple(file for column in (_FASTQ_1, _FASTQ_2) if (file := row.cell(column)))
