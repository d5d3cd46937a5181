"""extensions.tsv, which says what each extended contig is made of."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from haploom.formats.sheets.formula_guard import as_cell

TABLE = "extensions.tsv"
NO_VALUE = "."

# The kinds of part.
INPUT = "input"  # A contig of the draft.
EXTENSION = "extension"  # Bases from reads, beyond an end that joins no other.
JOIN = "join"  # Bases from reads between two contigs; or, if the two overlap, that overlap.


class LayoutPart(NamedTuple):
    """An interval of an output contig, and a row of the table."""

    contig: str
    start: int
    end: int
    kind: str
    source: str = NO_VALUE  # The name of an input contig,
    strand: str = NO_VALUE  # and its strand.
    reads: int | str = NO_VALUE  # The fewest on any added base.
    pairs: int | str = NO_VALUE  # Those that span a join.
    evidence: str = NO_VALUE  # For a join, as in `joins.py`.


def write_parts(path: Path, first_columns: list[str], rows: Iterable[Sequence[object]]) -> None:
    """Write the table. A row has a cell for each of `first_columns`, and then a `LayoutPart`."""
    header = [*first_columns, *LayoutPart._fields]
    lines = ("\t".join(map(_cell, header, row)) + "\n" for row in [header, *rows])
    path.write_text("".join(lines), "utf-8")


def _cell(column: str, value: object) -> str:
    return as_cell(str(value)) if column in ("sample", "contig", "source") else str(value)
