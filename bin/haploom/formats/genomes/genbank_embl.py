"""The sequences of GenBank and EMBL files, as the items that `fasta.py` checks.

Biopython refuses the first line as annotation tools write it. Prokka lets a long name run into the
length, and a file that is prepared for ENA has XXX in every field. Only names and bases are needed:

    LOCUS       NODE_1_cov_27.68000 bp   DNA linear     the name NODE_1_cov_27.6, and 8000 bases
    ID   XXX; XXX; linear; ...                          no name here,
    AC * _contig1                                       but here
"""

import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from haploom.core.errors import bad_file
from haploom.formats.files.input_files import decode, whole_lines

_START = re.compile(rb"\s*(LOCUS |ID   )")
_END = re.compile(rb"^//.*\n", re.MULTILINE)
_BEFORE_SEQUENCE = re.compile(rb"^(ORIGIN|SQ  ).*\n", re.MULTILINE)
# What stands for the accession of a genome that has not been submitted.
_PLACEHOLDER = re.compile(r"(|\.|unknown|none|n/?a|x{3,}|<unknown.*)(\.\d*)?", re.IGNORECASE)
# It may go on in indented lines. As in NCBI's FASTA, it says which virus a segment is of.
_DEFINITION = re.compile(r"^DEFINITION (.*(?:\n {4}.*)*)", re.MULTILINE)
# Where a record's name may be, with the best first. A second group is a version.
_NAMES = [
    re.compile(pattern, re.MULTILINE)
    for pattern in (
        r"^VERSION +(\S+)",
        r"^ACCESSION +(\S+)",
        r"^LOCUS +(\S+)",
        r"^ID +([^\s;]+)(?:; SV (\d+))?",
        r"^AC \* _?(\S+)",
        r"^AC +([^\s*;]+)",
    )
]


def is_flat_file(head: bytes) -> bool:
    return bool(_START.match(head))


def flat_file_items(path: Path, blocks: Iterable[bytes]) -> Iterator[str | bytes]:
    """Yield each record's header, which starts with its accession or locus; then its letters."""
    taken: set[str] = set()
    for record in _records(path, blocks):
        divider = _BEFORE_SEQUENCE.search(record)
        header = decode(record[: divider.start()] if divider else record)
        letters = record[divider.end() :].translate(None, b"0123456789 \t\r\n") if divider else b""
        name = _name(header.lstrip(), len(letters), taken)
        if not letters and not re.search(r"\b0 bp", header[:200], re.IGNORECASE):
            cause = f"record {name!r} has no sequence"
            raise bad_file(path, cause, "Download it in full, or as FASTA")
        taken.add(name)
        definition = _DEFINITION.search(header)
        yield " ".join([name, *definition[1].split()]) if definition else name
        yield letters


def _records(path: Path, blocks: Iterable[bytes]) -> Iterator[bytes]:
    pending = bytearray()
    for block in whole_lines(blocks):
        *endings, rest = _END.split(block)
        for ending in endings:
            yield bytes(pending + ending)
            pending.clear()
        pending += rest
    if pending.strip():
        raise bad_file(path, "the file is truncated, as it does not end in //", "Copy it again")


def _name(header: str, length: int, taken: set[str]) -> str:
    """Take the best real name, and of those one that no earlier record has. Or make one up."""
    header = re.sub(rf"\A(LOCUS +\S+){length} bp", r"\1 ", header)
    matches = filter(None, (pattern.search(header) for pattern in _NAMES))
    names = (".".join(filter(None, match.groups())) for match in matches)
    real = [name for name in names if not _PLACEHOLDER.fullmatch(name)]
    return min(real, key=taken.__contains__, default=f"record{len(taken) + 1}")
