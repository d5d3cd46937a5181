"""The lines of BED, GFF3 and GTF files, in any compression and encoding."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from haploom.errors import bad_file
from haploom.formats.inputs import decode, open_input, whole_lines

_COMMENTS = ("#", "track ", "browser ")
_SEQUENCES = ("##FASTA", ">")
_GFF_COLUMNS = 9
# `key=value` in GFF3, and `key "value"` in GTF.
_ATTRIBUTE = re.compile(r'\s*([^=; ]+)[= ]"?([^;"]*)"?')
_NAME_KEYS = ("Name", "gene", "gene_name", "locus_tag", "ID", "gene_id")


class Line(NamedTuple):
    number: int
    text: str
    cells: list[str]  # None of a comment.


class Gene(NamedTuple):
    contig: str
    start: int  # It counts from 0.
    end: int
    strand: str
    name: str


def feature_lines(path: Path) -> Iterator[Line]:
    """Yield the lines that are not blank, up to the sequences that may end a GFF3 file."""
    with open_input(path) as opened:
        texts = (text for block in whole_lines(opened.blocks()) for text in block.splitlines())
        for number, text in enumerate((decode(bytes(own)) for own in texts), 1):
            if text.startswith(_SEQUENCES):
                if number == 1:
                    raise bad_file(path, "this is FASTA", "Give a file of features, such as GFF3")
                return
            if text.startswith(_COMMENTS):
                yield Line(number, text, [])
            elif text.strip():
                yield Line(number, text, text.split("\t") if "\t" in text else text.split())


def is_gff(cells: list[str]) -> bool:
    has_columns = len(cells) >= _GFF_COLUMNS - 1
    return (
        has_columns and cells[3].isdecimal() and cells[4].isdecimal() and not cells[2].isdecimal()
    )


def attributes_of(cells: list[str]) -> dict[str, str]:
    return dict(_ATTRIBUTE.findall(cells[-1])) if len(cells) == _GFF_COLUMNS else {}


def read_genes(path: Path) -> list[Gene]:
    """Return the genes of a GFF3 or GTF file. If it has none, take the transcripts, or the CDS."""
    by_kind: dict[str, list[Gene]] = {"gene": [], "transcript": [], "mRNA": [], "CDS": []}
    for line in feature_lines(path):
        cells = line.cells
        if cells and not is_gff(cells):
            raise bad_file(path, f"line {line.number} is not GFF3", "Give the genes as GFF3 or GTF")
        if cells and (kind := "gene" if cells[2].endswith("gene") else cells[2]) in by_kind:
            attributes = attributes_of(cells)
            name = next((attributes[key] for key in _NAME_KEYS if key in attributes), "")
            interval = int(cells[3]) - 1, int(cells[4])
            by_kind[kind].append(Gene(unquote(cells[0]), *interval, cells[6], unquote(name)))
    if not any(by_kind.values()):
        raise bad_file(path, "it has no gene, transcript, mRNA or CDS", "Give a file with those")
    return next(filter(None, by_kind.values()))
