"""What is known of a genome besides its bases. Its store, its chains and the workspace carry it."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Source:
    """An input file, by the user's name for it."""

    file: str
    file_sha256: str


class AmbiguityCodes(NamedTuple):
    """Consecutive letters of the reference that are not A, C, G, T or N."""

    sequence: int  # Its index in the store.
    position: int  # On that sequence.
    letters: str


@dataclass(frozen=True)
class HaplotypeMeta(Source):
    sample: str
    haplotype: int
    ambiguous_bases: int
    warnings: tuple[str, ...] = ()
    header_prefix: str = ""  # What the file's headers have before the contigs' names.
    is_numbered_by_sheet: bool = False
    # Of a draft that was extended with reads: its figures, and its rows of extensions.tsv.
    extension: dict[str, Any] | None = None
    parts: list[Any] | None = None
    # In a file with some of the chains, the index that the first has among all.
    first_number: int = 0


@dataclass(frozen=True)
class ReferenceMeta(Source):
    md5: list[str]  # Of each sequence as it was given, which is how CRAM names it.
    ambiguous: list[AmbiguityCodes]
    names: list[str] = field(default_factory=list)
    sha256: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    lengths: list[int] = field(default_factory=list)  # A store has these as an array.
    given_names: dict[str, str] | None = None  # Of the sequences that had to be renamed.
    # What it was before it became the reference, unless its file and its names tell all of that.
    as_haplotype: HaplotypeMeta | None = None
