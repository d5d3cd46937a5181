"""FASTA: a checking reader that never holds more than a block of the file, and a writer.

A chromosome may be far longer than a block, even on one line, so its letters are handed on in
chunks. Reading has two stages. The first knows the format, and turns the file into *items*: a `str`
for each header, and `bytes` for the text between headers. The second checks names and letters:

    text           >a first⏎acgt⏎AC  (a block ends)  GT⏎>b⏎TT⏎
    items          "a first", b"⏎acgt⏎AC", b"GT⏎", "b", b"⏎TT⏎"
    named chunks   ("a", b"ACGTAC"), ("a", b"GT"), ("b", b"TT")

`genbank_embl.py` and `other_formats.py` make the same items from other formats.
"""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import Literal

import numpy as np

from haploom.core.arrays import Bases, Text
from haploom.core.errors import DataError, bad_file
from haploom.formats.files.compression import refuse_container
from haploom.formats.files.input_files import decode, read_blocks
from haploom.formats.genomes import other_formats
from haploom.formats.genomes.genbank_embl import flat_file_items, is_flat_file
from haploom.formats.genomes.irregularities import Irregularities

# The letters besides ACGTN that are accepted: the IUPAC ambiguity codes, and X. U is among them
# only in the reference of a folder from an earlier release. Elsewhere it has become T.
_AMBIGUOUS = b"RYSWKMBDHVUX"
_AMBIGUOUS_TO_N = bytes.maketrans(_AMBIGUOUS, b"N" * len(_AMBIGUOUS))
# A file is taken for protein if it has more of those than this, and more than a tenth.
_ALWAYS_ALLOWED_AMBIGUOUS = 20
_UPPER_CASE = bytes(range(256)).upper()
_AS_DNA = _UPPER_CASE.replace(b"U", b"T")
_GAP_MARKS = b"-."
# Some programs end every sequence with this.
_END_MARK = b"*"
# The last is Ctrl-Z, with which DOS ends a file.
_WHITE_SPACE = b" \t\n\x0b\x0c\x1a"
_MAX_HEADER_LENGTH = 1 << 20
_GIVE_DNA = "Give a FASTA file of DNA"

LINE_LENGTH = 80
_LINES_AT_A_TIME = 1 << 16


def fasta_records(
    path: Path, found: Irregularities | None = None, as_stored: bool = False
) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Yield each record's name, and its upper-case letters in chunks. Empty records are left out.

    A record's chunks must be used before the next record is asked for. What is odd about the file
    is added to `found`. With `as_stored`, which is for a build's own files, U stays U.
    """
    table = _UPPER_CASE if as_stored else _AS_DNA
    return _grouped(_named_chunks(path, found or Irregularities(), table, "names"))


def records_by_header(path: Path, found: Irregularities) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Do the same with each whole header in place of the name. Only those must be unique."""
    return _grouped(_named_chunks(path, found, _AS_DNA, "headers"))


def database_records(path: Path) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Do the same for a database, in which a name may recur."""
    for key, chunks in _grouped(_named_chunks(path, Irregularities(), _AS_DNA, None)):
        yield key.split()[0], chunks


def record_names(path: Path, headers: Iterable[str]) -> list[str]:
    """Return the first word of each header, which must be unique."""
    names: dict[str, None] = {}
    for header in headers:
        name = header.split()[0]
        if name in names:
            raise _named_twice(path, name)
        names[name] = None
    return list(names)


def _grouped(chunks: Iterable[tuple[str, bytes]]) -> Iterator[tuple[str, Iterator[bytes]]]:
    for name, named_chunks in groupby(chunks, key=lambda pair: pair[0]):
        yield name, (letters for _, letters in named_chunks)


def without_ambiguity(letters: bytes) -> bytes:
    """Replace upper-case ambiguity codes, U and X with N."""
    return letters.translate(_AMBIGUOUS_TO_N)


def fasta_text(records: Iterable[tuple[str, Bases]]) -> Iterator[bytes | Text]:
    """Yield the text of a FASTA file, from each record's header (without ">") and bases."""
    for header, bases in records:
        yield f">{header}\n".encode()
        yield from _sequence_lines(bases)


def _sequence_lines(bases: Bases) -> Iterator[Text]:
    """Yield a sequence in lines of 80 bases, many lines at a time."""
    chunk_size = LINE_LENGTH * _LINES_AT_A_TIME
    for start in range(0, len(bases), chunk_size):
        chunk = bases[start : start + chunk_size]
        full_lines, rest = divmod(len(chunk), LINE_LENGTH)
        in_full_lines = full_lines * LINE_LENGTH
        # The bases are laid over a table of newlines that has a row for each line.
        lines = np.full((full_lines + 1, LINE_LENGTH + 1), ord("\n"), np.uint8)
        lines[:full_lines, :LINE_LENGTH] = chunk[:in_full_lines].reshape(full_lines, LINE_LENGTH)
        lines[full_lines, :rest] = chunk[in_full_lines:]
        newlines = full_lines + 1 if rest else full_lines
        yield lines.ravel()[: len(chunk) + newlines]


def _named_chunks(
    path: Path, found: Irregularities, table: bytes, unique: Literal["names", "headers"] | None
) -> Iterator[tuple[str, bytes]]:
    """Check the file's items, and yield each chunk of letters with the name of its record."""
    lengths: dict[str, int] = {}
    name = None
    key = ""  # What tells the record from the others: its name, its header or its number.
    ambiguous = 0
    position = 0  # The characters of this record so far, without white space.
    has_ended = False
    for item in _items(path, found):
        if isinstance(item, str):
            name = _record_name(path, item, len(lengths) + 1)
            key = {"names": name, "headers": item.strip(), None: f"{name} {len(lengths)}"}[unique]
            if key in lengths:
                raise _named_twice(path, name)
            lengths[key] = position = 0
            has_ended = False
            continue
        text = letters = item.translate(table, delete=_WHITE_SPACE)
        if not text:
            continue
        if name is None:
            raise _not_fasta(path, item)
        if has_ended:
            raise _not_dna(path, name, _END_MARK, position - 1)
        if text.translate(None, delete=b"ACGTN"):
            has_ended = text.endswith(_END_MARK)
            letters = text.removesuffix(_END_MARK)
            if letters.translate(None, delete=b"ACGTN" + _AMBIGUOUS + _GAP_MARKS):
                raise _not_dna(path, name, letters, position)
            found.gap_marks += sum(map(letters.count, _GAP_MARKS))
            letters = letters.translate(None, delete=_GAP_MARKS)
            ambiguous += len(letters.translate(None, delete=b"ACGTN"))
        position += len(text)
        lengths[key] += len(letters)
        if letters:
            yield key, letters
    found.empty_records += [key.split()[0] for key, length in lengths.items() if not length]
    _require_dna(path, sum(lengths.values()), ambiguous)


def _require_dna(path: Path, total: int, ambiguous: int) -> None:
    if not total:
        raise bad_file(path, "the file holds no sequence", _GIVE_DNA)
    if ambiguous > max(_ALWAYS_ALLOWED_AMBIGUOUS, total // 10):
        cause = f"{ambiguous / total:.0%} of the letters are not A, C, G, T or N"
        raise bad_file(path, cause, "Give DNA, not protein")


def _items(path: Path, found: Irregularities) -> Iterator[str | bytes]:
    """Return the file's items. Its format is told by its content."""
    blocks = read_blocks(path)
    head = next(blocks)
    blocks = chain([head], blocks)
    refuse_container(path, head)
    if is_flat_file(head):
        return flat_file_items(path, blocks)
    if kind := other_formats.library_format(head):
        return other_formats.library_items(path, blocks, kind)
    if other_formats.is_gff(head):
        return _fasta_items(path, other_formats.fasta_in_gff(path, blocks))
    if other_formats.is_gfa(head):
        return other_formats.gfa_items(path, blocks, found.ignored_paths)
    return _fasta_items(path, blocks)


def _fasta_items(path: Path, blocks: Iterable[bytes]) -> Iterator[str | bytes]:
    """Yield the items of FASTA. A header is a line that starts with ">", perhaps indented."""
    # What the next block must know, as text to put before it: a newline if it starts a line, that
    # and the start of a header if it continues one, and nothing if it continues a line of bases.
    carried = b"\n"
    for block in blocks:
        text = carried + block.replace(b"\r", b"\n")
        carried = b"\n" if _ends_at_line_start(text) else b""
        cursor = 0
        while (mark := text.find(b">", cursor)) >= 0:
            before = text[cursor:mark]
            if not _ends_at_line_start(before):
                yield before + b">"  # It is no header. The check of the letters will refuse it.
                cursor = mark + 1
                continue
            yield before
            cursor = text.find(b"\n", mark)
            if cursor >= 0:
                yield decode(text[mark + 1 : cursor])
                continue
            carried = b"\n" + text[mark:]
            cursor = len(text)
            if len(carried) > _MAX_HEADER_LENGTH:
                raise bad_file(path, "a header line never ends", _GIVE_DNA)
        yield text[cursor:]
    if carried.startswith(b"\n>"):
        yield decode(carried.removeprefix(b"\n>"))


def _ends_at_line_start(text: bytes) -> bool:
    return text.rstrip(b" \t").endswith(b"\n")


def _record_name(path: Path, header: str, number: int) -> str:
    """Return the first word of a header, which must be printable."""
    words = header.split(maxsplit=1)
    if not words or not words[0].isprintable():
        raise bad_file(path, f"record {number} has no readable name", "Put a name after its '>'")
    return words[0]


def _named_twice(path: Path, name: str) -> DataError:
    cause = f"two records are named {name!r}"
    return bad_file(path, cause, "Make the first word of each header unique")


def _not_fasta(path: Path, text: bytes) -> DataError:
    """Word the error for `text` that comes before any header."""
    if text.lstrip().startswith(b"@"):
        return bad_file(path, "this looks like reads (FASTQ or SAM)", "Give an assembly as FASTA")
    if b"\0" in text:
        return bad_file(path, "this is a binary file of an unknown kind", _GIVE_DNA)
    first_line = text.strip().split(b"\n")[0]
    return bad_file(path, f"it starts with {decode(first_line[:20])!r}, not with '>'", _GIVE_DNA)


def _not_dna(path: Path, name: str, text: bytes, offset: int) -> DataError:
    """Word the error for the first foreign character of `text`, at `offset` of a record."""
    foreign = text.lstrip(b"ACGTN" + _AMBIGUOUS + _GAP_MARKS)
    character = decode(re.split(rb"(?<=.)(?![\x80-\xbf])", foreign[:4])[0])[0]
    position = offset + len(text) - len(foreign) + 1
    cause = f"record {name!r} holds {character!r} at position {position:,}"
    if character == ">":
        return bad_file(path, cause, "Start each header on a line of its own")
    if len(re.findall(rb"[EFILPQ]", text[:1000])) > len(text[:1000]) / 10:
        return bad_file(path, f"{cause}, and looks like protein", "Give DNA")
    return bad_file(path, f"{cause}, which is not a base", "Remove it, or write N for it")
