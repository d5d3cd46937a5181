"""extensions.tsv, which says what each extended contig is made of."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

TABLE = "extensions.tsv"


class Part(NamedTuple):
    """An interval of an output contig. A join of overlapping contigs is their overlap."""

    contig: str
    start: int
    end: int
    kind: str  # input, extension or join.
    source: str = "."
    strand: str = "."
    reads: int | str = "."
    pairs: int | str = "."
    evidence: str = "."


def write_parts(path: Path, first_columns: list[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ("\t".join(map(str, row)) + "\n" for row in [[*first_columns, *Part._fields], *rows])
    path.write_text("".join(lines), "utf-8")
