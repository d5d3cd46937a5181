"""Reading one sample's called variants from a VCF file that any caller wrote."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from haploom.core.bases import shared_start
from haploom.core.errors import DataError, bad_file
from haploom.evaluation.controls import Variant
from haploom.evaluation.graph_reference import Reference
from haploom.formats.files.input_files import damaged, decode, read_whole_lines

# The columns of a VCF file with one sample.
_COLUMNS = 10
_CHROM, _POS, _ID, _REF, _ALT, _QUAL, _FILTER, _INFO, _FORMAT, _SAMPLE = range(_COLUMNS)
_REMEDY = "Give a VCF of one sample, called on the graph's reference"


def read_calls(path: Path, reference: Reference) -> list[list[Variant]]:
    """Return each haplotype's variants, on the pieces of the reference.

    Haplotype n has the n-th allele of every genotype, whether that is phased or not. Filtered
    records are left out, and so are alleles that are not bases, such as <DEL> and *. So are
    records outside the pieces, as a subgraph has only a part of its sequence.
    """
    sequence_numbers = _sequence_numbers(reference.names)
    haplotypes: list[list[Variant]] = [[]]
    for line, cells in _passing_records(path):
        sequence = sequence_numbers.get(decode(cells[_CHROM]))
        if sequence is None or not cells[_POS].isdigit():
            place = decode(cells[_CHROM] + b":" + cells[_POS])
            raise _malformed(path, line, f"is at {place}, which the reference lacks")
        ref = cells[_REF].upper()
        located = reference.locate(sequence, int(cells[_POS]) - 1)
        if located is None:
            continue
        piece, start = located
        end = start + len(ref)
        if end > len(reference.pieces[piece]):
            continue
        # The stored reference has N for every letter but ACGT.
        if reference.pieces[piece][start:end].tobytes() != re.sub(b"[^ACGT]", b"N", ref):
            raise _malformed(path, line, "has a REF that is not the reference's")
        alleles = [ref, *cells[_ALT].upper().split(b",")]
        genotype = _genotype(cells, len(alleles))
        if genotype is None:
            raise _malformed(path, line, "has no valid genotype")
        while len(haplotypes) < len(genotype):
            haplotypes.append([])
        for variants, allele in zip(haplotypes, genotype, strict=False):
            if allele in (b".", b"0"):
                continue
            bases = alleles[int(allele)]
            if re.fullmatch(b"[ACGTN]+", bases):
                shared = shared_start([ref, bases])
                variants.append(Variant(piece, start + shared, end, bases[shared:]))
    return haplotypes


def _sequence_numbers(names: Sequence[str]) -> dict[str, int]:
    """Number the sequences by name. One named sample#1#chr1 may also be called chr1."""
    by_full_name = {name: number for number, name in enumerate(names)}
    by_short_name = {name.rpartition("#")[2]: number for name, number in by_full_name.items()}
    return by_short_name | by_full_name


def _passing_records(path: Path) -> Iterator[tuple[int, list[bytes]]]:
    """Yield the line number and the cells of each record that no filter has failed."""
    lines = (line for block in read_whole_lines(path) for line in bytes(block).splitlines())
    if not next(lines, b"").startswith(b"##fileformat=VCF"):
        raise _malformed(path, 1, "is not the header of a VCF file")
    has_columns = False
    for number, line in enumerate(lines, 2):
        if not line.strip() or line.startswith(b"##"):
            continue
        cells = line.rstrip().split(b"\t")
        if len(cells) != _COLUMNS:
            raise _malformed(path, number, f"has {len(cells)} columns, not {_COLUMNS}")
        if not line.startswith(b"#") and cells[_FILTER] in (b"PASS", b"."):
            yield number, cells
        has_columns = True
    if not has_columns:
        raise damaged(path, "it ends within its header")


def _genotype(cells: list[bytes], allele_count: int) -> list[bytes] | None:
    """Split a record's GT into allele numbers and dots, or return None if it has no valid one."""
    if not cells[_FORMAT].startswith(b"GT"):
        return None
    first_field = cells[_SAMPLE].partition(b":")[0]
    genotype = re.split(rb"[|/]", first_field)
    is_valid = all(
        allele == b"." or (allele.isdigit() and int(allele) < allele_count) for allele in genotype
    )
    return genotype if is_valid else None


def _malformed(path: Path, line: int, cause: str) -> DataError:
    return bad_file(path, f"line {line} {cause}", _REMEDY)
