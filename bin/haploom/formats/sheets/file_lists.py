"""Lists of assemblies that have no header: a plain list, a Cactus seqfile, or a folder.

plain list      seqfile             the rows of a sheet that the seqfile stands for
a.fa            HG002.1  a.fa       HG002,1,a.fa
b.fa            CHM13    b.fa       CHM13,,b.fa
"""

import os
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path, PureWindowsPath

from haploom.core.errors import bad_file
from haploom.formats.sheets.delimited import Row

# If a folder has one genome in several formats, the first of these is taken.
_FORMATS = "fa fasta fna fas fsa seq 2bit gbff gbk gb embl gff3 gff gfa".split()  # noqa: SIM905
_SUFFIXES = re.compile(
    rf"(\.(?P<format>{'|'.join(_FORMATS)}))?(\.(gz|bgz|bz2|xz|zst))?$", re.IGNORECASE
)
_NUMBERED_SAMPLE = re.compile(r"(.+)\.([0-9]{1,2})")
_COLUMNS_BY_COUNT = {1: ["fasta"], 2: ["sample", "fasta"], 3: ["sample", "haplotype", "fasta"]}
_WHITE_SPACE = r"\s+"
_MAX_FOLDER_DEPTH = 4
_OF_A_BUILD = "summary.json", "workspace.zip", "graph.gfa.gz"
# NCBI puts these beside a genome.
_GENES_ONLY = re.compile(r"(.*_)?(cds|rna)_from_genomic|cds|rna|gene")


def file_stem(file: str) -> str:
    """Return a file's name without the suffixes of its format and compression."""
    name = PureWindowsPath(file).name
    return _SUFFIXES.sub("", name, count=1) or name


def is_named_as_sequences(file: str) -> bool:
    return _format_of(file) is not None


def is_build(folder: Path) -> bool:
    """Tell whether a folder is the output of a build, even one that has lost a file."""
    return sum(os.path.isfile(folder / name) for name in _OF_A_BUILD) >= 2  # noqa: PTH113


def _format_of(file: str) -> str | None:
    match = _SUFFIXES.search(file)
    return match["format"].lower() if match and match["format"] else None


def headerless_rows(text: str) -> list[Row]:
    """Return no rows unless every line ends in the name of a file of sequences, or in a slash."""
    numbered = enumerate((line.strip() for line in text.splitlines()), 1)
    # A seqfile may begin with a tree.
    lines = {n: line for n, line in numbered if line and not re.fullmatch(r"#.*|\(.*;", line)}
    ends = (line.strip('"') for line in lines.values())
    if not all(_format_of(end) or end.endswith(("/", "\\")) for end in ends):
        return []
    separator = _separator(list(lines.values()))
    rows = []
    for number, line in lines.items():
        cells = re.split(separator, line, maxsplit=1 if separator == _WHITE_SPACE else 2)
        own = dict(zip(_COLUMNS_BY_COUNT[len(cells)], map(_trimmed, cells), strict=True))
        if len(cells) == 2:
            # Cactus marks an assembly of high quality with a star.
            own["sample"] = own["sample"].removeprefix("*")
            if match := _NUMBERED_SAMPLE.fullmatch(own["sample"]):
                own["sample"], own["haplotype"] = match.groups()
        rows.append(Row(number, own, has_extra_cells=False))
    return rows


def _trimmed(cell: str) -> str:
    return cell.strip().strip('"')


def _separator(lines: Sequence[str]) -> str:
    """Return a pattern. In a plain list, where a space is part of a path, it matches nothing."""
    for separator in "\t+", ",", ";":
        if all(re.search(separator, line) for line in lines):
            return separator
    names = {name for name, *rest in map(str.split, lines) if rest and "/" not in name}
    return _WHITE_SPACE if len(names) == len(lines) else "\n"


def files_in(folder: Path) -> list[str]:
    """List a folder's files of sequences, or if it has none, those of its subfolders.

    A build stands for itself, as its graph and its reference would pass for two assemblies.
    """
    for depth in range(_MAX_FOLDER_DEPTH):
        paths = (path.relative_to(folder) for path in folder.glob("*/" * depth + "*"))
        ranked = sorted(
            (path.parent, file_stem(path.name), _FORMATS.index(kind), str(path))
            for path in paths
            if (kind := _format_of(path.name)) and not _is_side_file(folder, path)
        )
        if ranked:
            best = [next(alike) for _, alike in groupby(ranked, key=lambda item: item[:2])]
            builds = {own for own in {item[0] for item in best} if is_build(folder / own)}
            listed = (str(parent) if parent in builds else file for parent, *_, file in best)
            return list(dict.fromkeys(listed))
    remedy = "Give the files themselves, or list them in a sheet"
    raise bad_file(folder, "this folder has no file named like .fa, .fna.gz or .gbk", remedy)


def _is_side_file(folder: Path, file: Path) -> bool:
    """Tell whether a file is hidden, or is the genes or annotation of a genome beside it."""
    stem = file_stem(file.name)
    if stem == "genomic" or _GENES_ONLY.fullmatch(stem):
        beside = (file_stem(path.name) for path in (folder / file).parent.glob("*_genomic.fna*"))
        return any(not _GENES_ONLY.fullmatch(own) for own in beside)
    return any(part.startswith(".") for part in file.parts)


def folder_names(files: Sequence[str]) -> list[str] | None:
    """Name files by the nearest folders in which all their paths differ, if there are any.

    `iso1/spades/contigs.fa` and `iso2/spades/contigs.fa` give `iso1` and `iso2`.
    """
    folders = [PureWindowsPath(file).parent.parts[::-1] for file in files]
    for names in zip(*folders, strict=False):
        if len(set(names)) == len(files):
            return list(names)
    return None
