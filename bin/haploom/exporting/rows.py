"""The MSA as MAF, and the haplotypes as FASTA."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from haploom.align.edits import Edits
from haploom.arrays import Bases, Text, offsets_of, ranges
from haploom.exporting.region import Region
from haploom.formats.fasta import fasta_lines
from haploom.graph.folder import CRAM, GRAPH, REFERENCE_FASTA, Folder
from haploom.graph.spelling import LoadedGraph
from haploom.msa.blocks import block_widths
from haploom.msa.cram_reader import CramRow, open_cram
from haploom.sequence.bases import GAP

_BLOCK_SPAN = 10_000
_FETCH_SPAN = 100 * _BLOCK_SPAN


@dataclass(frozen=True)
class _Part:
    """Of a row, over some reference bases and the insertion block after each."""

    row: CramRow
    start: int
    end: int
    edits: Edits  # Counted from the row's start.
    bases: Bases
    offset: int  # On the contig's forward strand.

    @property
    def name(self) -> str:
        return re.sub(r"\s", "_", f"{self.row.haplotype}#{self.row.contig}")


def _part(row: CramRow, start: int, end: int) -> _Part:
    start, end = max(start, row.start), min(end, row.end)
    left, right = start - row.start, end - row.start
    edits = row.edits.split_deletions(np.array([left, right]))
    _, (first, last) = edits.between(np.zeros(2, np.int64), 0, np.array([left, right]))
    bases = edits.spell(row.ref, first, last, left, right)
    before = left + int((edits.alt_length - edits.ref_length)[:first].sum())
    offset = row.offset + (len(row.bases) - before - len(bases) if row.reverse else before)
    return _Part(row, start, end, edits.slice(first, last), bases, offset)


def maf_text(folder: Folder, region: Region | None) -> Iterator[bytes | Text]:
    yield b"##maf version=1\n"
    lengths, reference = folder.contig_lengths(), folder.settings.reference_name
    sizes = dict(zip(folder.reference["names"], folder.reference["lengths"], strict=True))
    with open_cram(folder.file(CRAM), folder.file(REFERENCE_FASTA)) as cram:
        for chrom, first, last in (
            [region] if region else [(n, 0, size) for n, size in sizes.items()]
        ):
            for start in range(first, last, _BLOCK_SPAN):
                if (start - first) % _FETCH_SPAN == 0:
                    rows = list(cram.rows((chrom, start, min(last, start + _FETCH_SPAN))))
                end = min(last, start + _BLOCK_SPAN)
                parts = [
                    _part(row, start, end) for row in rows if row.start < end and row.end > start
                ]
                ref_row, *texts = _gapped(cram.reference(chrom, start, end), start, parts)
                yield b"\na\n"
                yield _maf_line(
                    f"{reference}#0#{chrom}", start, end - start, False, sizes[chrom], ref_row
                )
                for part, text in zip(parts, texts, strict=True):
                    row, size = part.row, len(part.bases)
                    total = lengths[f"{row.haplotype}#{row.contig}"]
                    offset = total - part.offset - size if row.reverse else part.offset
                    if size:
                        yield _maf_line(part.name, offset, size, row.reverse, total, text)
    yield b"\n"


def _maf_line(name: str, start: int, size: int, reverse: bool, total: int, text: Text) -> bytes:
    return f"s {name} {start} {size} {'+-'[reverse]} {total} ".encode() + text.tobytes() + b"\n"


def _gapped(ref: Bases, start: int, parts: list[_Part]) -> Iterator[Text]:
    """The reference's row, then those of the parts."""
    shifted = [p.edits.moved(p.row.start - start) for p in parts]
    widths = np.zeros(len(ref) + 1, np.int64)
    np.put(widths, *block_widths(Edits.joined(shifted)))
    columns = offsets_of(widths[1:] + 1)
    ref_row = np.full(columns[-1], GAP, np.uint8)
    ref_row[columns[:-1]] = ref
    yield ref_row
    for part, edits in zip(parts, shifted, strict=True):
        text = ref_row.copy()
        text[: columns[part.start - start]] = text[columns[part.end - start] :] = GAP
        text[columns[ranges(edits.pos, edits.ref_length)]] = GAP
        firsts = np.where(
            edits.ref_length > 0, columns[edits.pos], columns[edits.pos - 1] + 1 + edits.slot
        )
        text[ranges(firsts, edits.alt_length)] = edits.bases
        yield text


def fasta_text(folder: Folder, region: Region | None) -> Iterator[bytes | Text]:
    for name, bases in _in_region(folder, region) if region else _contigs(folder):
        yield f">{name}\n".encode()
        yield from fasta_lines(bases)


def _contigs(folder: Folder) -> Iterator[tuple[str, Bases]]:
    graph, lengths = LoadedGraph.open(folder.file(GRAPH)), folder.contig_lengths()
    contigs, reference = graph.contigs(), f"{folder.settings.reference_name}#0#"
    walks = next(contigs, [])
    for name, length in lengths.items():
        own = walks if walks and walks[0].name == name else []
        walks = next(contigs, []) if own else walks
        if not name.startswith(reference):
            yield re.sub(r"\s", "_", name), graph.spell(own, length)


def _in_region(folder: Folder, region: Region) -> Iterator[tuple[str, Bases]]:
    """Each row's part, along the reference. The records of a long row are joined again."""
    with open_cram(folder.file(CRAM), folder.file(REFERENCE_FASTA)) as cram:
        parts = [_part(row, region.start, region.end) for row in cram.rows(region)]
    series: list[list[_Part]] = []
    continued: dict[tuple[str, bool, int, int], list[_Part]] = {}
    for part in parts:
        entry, leaving = part.offset, part.offset + len(part.bases)
        if part.row.reverse:
            entry, leaving = leaving, entry
        own = continued.pop((part.name, part.row.reverse, part.start, entry), [])
        if not own:
            series.append(own)
        own.append(part)
        continued[part.name, part.row.reverse, part.end, leaving] = own
    for own in sorted(series, key=lambda own: own[0].name):
        start, bases = (
            min(part.offset for part in own),
            np.concatenate([part.bases for part in own]),
        )
        if len(bases):
            strand = "+-"[own[0].row.reverse]
            yield f"{own[0].name}:{start + 1}-{start + len(bases)} strand={strand}", bases
