"""The attributes of GFF3 and GTF, and the genes of such a file."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from haploom.core.errors import bad_file
from haploom.formats.features.feature_lines import Shape, feature_lines

# The columns of GFF3 and GTF.
SEQUENCE, SOURCE, TYPE, START, END, SCORE, STRAND, PHASE, ATTRIBUTES = range(9)

_GFF3_FIELD = re.compile(r"[^;]+")
_GTF_FIELD = re.compile(r'(?:"[^"]*"|[^;])+')
_GTF_START = re.compile(r"\s*[^\s=;]+\s+[^\s=]")
_BARE_NAME = re.compile(r'(?!\.$)[^\s";]+')
NAME_KEYS = ("Name", "gene", "gene_name", "locus_tag", "ID", "gene_id")


def is_gtf(cells: list[str]) -> bool:
    return len(cells) > ATTRIBUTES and bool(_GTF_START.match(cells[ATTRIBUTES]))


class Attributes:
    """The last column: `key=value;` in GFF3, and `key "value";` in GTF. Values stay escaped."""

    __slots__ = "_fields", "is_gtf"

    def __init__(self, cells: list[str], is_gtf: bool) -> None:
        self.is_gtf = is_gtf
        text = cells[ATTRIBUTES] if len(cells) > ATTRIBUTES else ""
        fields = (_GTF_FIELD if is_gtf else _GFF3_FIELD).findall(text)
        self._fields = [own for own in map(str.strip, fields) if own not in ("", ".")]
        # AUGUSTUS writes only the name of a gene or a transcript.
        if is_gtf and cells[TYPE] in ("gene", "transcript") and _BARE_NAME.fullmatch(text):
            self._fields = [f'{cells[TYPE]}_id "{text}"']

    def items(self) -> Iterator[tuple[str, str]]:
        return map(self._key_and_value, self._fields)

    def get(self, key: str) -> str | None:
        fields = (field for field in self._fields if field.startswith(key))
        return next((value for own, value in map(self._key_and_value, fields) if own == key), None)

    def set(self, key: str, *values: str) -> None:
        """Give a key these values, each as a field, where it stands. Without any, it is removed."""
        fields = [f'{key} "{value}"' if self.is_gtf else f"{key}={value}" for value in values]
        own = [
            at
            for at, field in enumerate(self._fields)
            if field.startswith(key) and self._key_and_value(field)[0] == key
        ]
        for at in reversed(own):
            del self._fields[at]
        first = own[0] if own else len(self._fields)
        self._fields[first:first] = fields

    def _key_and_value(self, field: str) -> tuple[str, str]:
        key, _, value = field.partition(" " if self.is_gtf else "=")
        return key.strip(), value.strip().strip('"') if self.is_gtf else value

    def __str__(self) -> str:
        text = "; ".join(self._fields) + ";" if self.is_gtf else ";".join(self._fields)
        return text if self._fields else "."


class Gene(NamedTuple):
    contig: str
    start: int  # It counts from 0.
    end: int
    strand: str
    name: str


def read_genes(path: Path) -> list[Gene]:
    """Return the genes of a GFF3 or GTF file. If it has none, take the transcripts, or the CDS."""
    by_kind: dict[str, list[Gene]] = {"gene": [], "transcript": [], "mrna": [], "cds": []}
    for number, _, cells, shape in feature_lines(path):
        if not cells:
            continue
        if shape != Shape.GFF:
            raise bad_file(path, f"line {number} is not GFF3", "Give the genes as GFF3 or GTF")
        kind = cells[TYPE].lower()
        genes = by_kind.get("gene" if kind.endswith("gene") else kind)
        if genes is not None:
            attributes = Attributes(cells, is_gtf(cells))
            name = next(filter(None, map(attributes.get, NAME_KEYS)), "")
            interval = int(cells[START]) - 1, int(cells[END])
            genes.append(Gene(unquote(cells[SEQUENCE]), *interval, cells[STRAND], unquote(name)))
    if not any(by_kind.values()):
        raise bad_file(path, "it has no gene, transcript, mRNA or CDS", "Give a file with those")
    return next(filter(None, by_kind.values()))


def intervals_in(path: Path) -> Iterator[tuple[int, Gene]]:
    """Yield the number of each line of a BED or GFF3 file, and its interval. BED may name that."""
    for number, _, cells, shape in feature_lines(path):
        if shape == Shape.GFF:
            interval = max(0, int(cells[START]) - 1), int(cells[END])
            yield number, Gene(unquote(cells[SEQUENCE]), *interval, cells[STRAND], "")
        elif shape == Shape.BED and 0 <= int(cells[1]) <= int(cells[2]):
            yield number, Gene(cells[0], int(cells[1]), int(cells[2]), ".", "".join(cells[3:4]))
        elif cells:
            remedy = "Give BED, with a name, a start and an end on each line"
            raise bad_file(path, f"line {number} has no interval", remedy)
