"""FASTA: a checking reader that never holds more than a block of the file, and a writer."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path

import numpy as np

from haploom.arrays import Bases, Text
from haploom.errors import DataError, bad_file
from haploom.formats.inputs import decode, read_blocks
from haploom.formats.other_sequences import genbank_items, gfa_items, is_genbank, is_gfa

_AMBIGUOUS = b"RYSWKMBDHVUX"
_UPPER_CASE = bytes(range(256)).upper()
_AMBIGUOUS_TO_N = bytes.maketrans(_AMBIGUOUS, b"N" * len(_AMBIGUOUS))
_WHITE_SPACE = b" \t\n\x0b\x0c\x1a"
_MAX_HEADER_LENGTH = 1 << 20
_LINE_LENGTH = 80


def fasta_records(path: Path) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each record's name, and its upper-case letters in pieces. Empty records are left out."""
    for name, pieces in groupby(_named_pieces(path), key=lambda pair: pair[0]):
        yield name, (letters for _, letters in pieces)


def _named_pieces(path: Path) -> Iterator[tuple[str, bytes]]:
    names: set[str] = set()
    name = None
    bases = ambiguous = 0
    for item in _items(path):
        if isinstance(item, str):
            name = _record_name(path, item, names)
        elif letters := item.translate(_UPPER_CASE, _WHITE_SPACE):
            if name is None:
                raise _not_fasta(path, item)
            unusual = letters.translate(None, b"ACGTN")
            if foreign := unusual.translate(None, _AMBIGUOUS):
                raise _not_dna(path, name, foreign)
            bases += len(letters)
            ambiguous += len(unusual)
            yield name, letters
    if not bases:
        raise bad_file(path, "the file holds no sequence", "Give a FASTA file of DNA")
    if ambiguous > max(20, bases // 10):
        cause = f"{ambiguous / bases:.0%} of the letters are not A, C, G, T or N"
        raise bad_file(path, cause, "Give DNA, not RNA or protein")


def fasta_lines(bases: Bases) -> Iterator[Text]:
    """A sequence in lines of 80 bases, many lines at a time."""
    for start in range(0, len(bases), _LINE_LENGTH << 16):
        block = bases[start : start + (_LINE_LENGTH << 16)]
        whole, rest = divmod(len(block), _LINE_LENGTH)
        lines = np.full((whole + 1, _LINE_LENGTH + 1), ord("\n"), np.uint8)
        lines[:-1, :-1] = block[: whole * _LINE_LENGTH].reshape(whole, _LINE_LENGTH)
        lines[-1, :rest] = block[whole * _LINE_LENGTH :]
        yield lines.ravel()[: len(block) + whole + bool(rest)]


def fasta_text(records: Iterable[tuple[str, Bases]]) -> Iterator[bytes | Text]:
    for header, bases in records:
        yield f">{header}\n".encode()
        yield from fasta_lines(bases)


def without_ambiguity(letters: bytes) -> bytes:
    return letters.translate(_AMBIGUOUS_TO_N)


def _items(path: Path) -> Iterator[str | bytes]:
    """Headers as text, and whatever lies between them as bytes. The format is told by content."""
    blocks = read_blocks(path)
    head = next(blocks)
    read = genbank_items if is_genbank(head) else gfa_items if is_gfa(head) else _fasta_items
    return read(path, chain([head], blocks))


def _fasta_items(path: Path, blocks: Iterable[bytes]) -> Iterator[str | bytes]:
    held = b"\n"
    for block in blocks:
        text = held + block.replace(b"\r", b"\n")
        held, cursor = b"", 0
        while (mark := text.find(b">", cursor)) >= 0:
            before = text[cursor:mark]
            if not before.rstrip(b" \t").endswith(b"\n"):
                yield before + b">"
                cursor = mark + 1
                continue
            yield before
            cursor = text.find(b"\n", mark)
            if cursor < 0:
                held, cursor = b"\n" + text[mark:], len(text)
                if len(held) > _MAX_HEADER_LENGTH:
                    raise bad_file(path, "a header line never ends", "Give a FASTA file of DNA")
            else:
                yield decode(text[mark + 1 : cursor])
        yield text[cursor:]
        if not held and text.rstrip(b" \t").endswith(b"\n"):
            held = b"\n"
    if held.startswith(b"\n>"):
        yield decode(held[2:])


def _record_name(path: Path, header: str, seen: set[str]) -> str:
    words = header.split(maxsplit=1)
    if not words or not words[0].isprintable():
        cause = f"record {len(seen) + 1} has no readable name"
        raise bad_file(path, cause, "Put a name after its '>'")
    if words[0] in seen:
        cause = f"two records are named {words[0]!r}"
        raise bad_file(path, cause, "Make the first word of each header unique")
    seen.add(words[0])
    return words[0]


def _not_fasta(path: Path, text: bytes) -> DataError:
    if text.lstrip().startswith(b"@"):
        return bad_file(path, "this looks like reads (FASTQ or SAM)", "Give an assembly as FASTA")
    start = decode(text.strip().split(b"\n")[0][:20])
    return bad_file(path, f"it starts with {start!r}, not with '>'", "Give a FASTA file of DNA")


def _not_dna(path: Path, name: str, foreign: bytes) -> DataError:
    cause = f"record {name!r} holds {decode(foreign[:4])[0]!r}"
    if foreign.startswith(b">"):
        return bad_file(path, cause, "Start each header on a line of its own")
    if re.match(rb"[A-Z*]", foreign):
        return bad_file(path, f"{cause}, so it looks like protein", "Give DNA")
    return bad_file(path, f"{cause}, which is not a base", "Remove gaps, numbers and other marks")
