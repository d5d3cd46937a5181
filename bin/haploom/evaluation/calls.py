"""One sample's calls from any VCF file."""

import re
from collections.abc import Sequence
from pathlib import Path

from haploom.arrays import Bases
from haploom.errors import DataError, bad_file
from haploom.evaluation.controls import Variant
from haploom.formats.inputs import decode, read_whole_lines
from haploom.variants.alleles import shared_start

_REMEDY = "Give a VCF of one sample, called on the graph's reference"


def read_calls(path: Path, names: Sequence[str], reference: Sequence[Bases]) -> list[list[Variant]]:
    """Each haplotype's variants. Filtered records, and alleles that are not bases, are left out."""
    numbers = {name: number for number, name in enumerate(names)}
    numbers = {name.rpartition("#")[2]: number for name, number in numbers.items()} | numbers
    haplotypes: list[list[Variant]] = [[]]
    lines = (line for block in read_whole_lines(path) for line in bytes(block).splitlines())
    for number, line in enumerate(lines, 1):
        if number == 1 and not line.startswith(b"##fileformat=VCF"):
            raise _malformed(path, number, "is not the header of a VCF file")
        cells = line.rstrip().split(b"\t")
        if not line.strip() or line.startswith(b"##"):
            continue
        if len(cells) != 10:
            raise _malformed(path, number, f"has {len(cells)} columns, not 10")
        if line.startswith(b"#") or cells[6] not in (b"PASS", b"."):
            continue
        if (sequence := numbers.get(decode(cells[0]))) is None or not cells[1].isdigit():
            raise _malformed(
                path, number, f"is at {decode(b':'.join(cells[:2]))}, which the reference lacks"
            )
        start, alleles = int(cells[1]) - 1, [cells[3].upper(), *cells[4].upper().split(b",")]
        if reference[sequence][start : start + len(alleles[0])].tobytes() != re.sub(
            b"[^ACGT]", b"N", alleles[0]
        ):
            raise _malformed(path, number, "has a REF that is not the reference's")
        called = re.split(rb"[|/]", cells[9].partition(b":")[0])
        if not cells[8].startswith(b"GT") or any(
            a != b"." and not (a.isdigit() and int(a) < len(alleles)) for a in called
        ):
            raise _malformed(path, number, "has no valid genotype")
        haplotypes += [[] for _ in range(len(called) - len(haplotypes))]
        for own, allele in zip(haplotypes, called, strict=False):
            if allele not in (b".", b"0") and re.fullmatch(
                b"[ACGTN]+", bases := alleles[int(allele)]
            ):
                shared = shared_start([alleles[0], bases])
                own.append(
                    Variant(sequence, start + shared, start + len(alleles[0]), bases[shared:])
                )
    return haplotypes


def _malformed(path: Path, line: int, cause: str) -> DataError:
    return bad_file(path, f"line {line} {cause}", _REMEDY)
