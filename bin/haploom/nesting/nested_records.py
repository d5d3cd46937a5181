"""The VCF records of a nested contig.

As in simple.vcf.gz, each distinct variant is a record with one ALT allele. A haplotype's genotype
is missing where it lacks the contig, where it has deleted the site, and where it has an N.
"""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from haploom.core.bases import as_text
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.exporting.vcf_records import CARRIED, LACKED, MISSING, Record, genotype_cells
from haploom.nesting.carriers import Carried, NestedContig, Variant


def variants_of(contig: NestedContig) -> list[Variant]:
    carried = (own for of_haplotype in contig.carried.values() for own in of_haplotype)
    seen = {variant for own in carried for variant in own.variants}
    return sorted(filter(_is_known, seen | contig.known))


def records_of(contig: NestedContig, haplotype_count: int) -> Iterator[Record]:
    variants = variants_of(contig)
    if not variants:
        return
    numbers = {variant: number for number, variant in enumerate(variants)}
    starts, ends = np.array([variant[:2] for variant in variants]).T
    calls = np.full((len(variants), haplotype_count), ord(MISSING), np.uint8)
    for own in chain.from_iterable(contig.carried.values()):
        column = calls[:, own.haplotype]
        inside = slice(*starts.searchsorted([own.start, own.end]))
        column[inside][ends[inside] <= own.end] = ord(LACKED)
        for first, end in starts.searchsorted(_hidden(own)).tolist():
            column[first:end] = ord(MISSING)
        column[[numbers[variant] for variant in own.variants if _is_known(variant)]] = ord(CARRIED)
    for (start, end, alt), row in zip(variants, calls, strict=True):
        ref = as_text(contig.bases[start:end])
        yield Record(contig.name, start + 1, ref, [alt.decode()], "PASS", list(as_text(row)))


def _is_known(variant: Variant) -> bool:
    return b"N" not in variant[2]


def _hidden(carried: Carried) -> np.ndarray:
    """Return the intervals in which a carrier has no base of the contig, or an unknown one."""
    intervals = [
        (start + (b"N" not in alt), end)
        for start, end, alt in carried.variants
        if end - start != len(alt) or b"N" in alt
    ]
    return np.array(intervals, np.int64).reshape(-1, 2)


def line_of(record: Record, columns: dict[str, list[int]], more_info: Sequence[str] = ()) -> str:
    """Write a record with the INFO fields of simple.vcf.gz."""
    (alt,) = record.alts
    carriers = record.calls.count(CARRIED)
    called = carriers + record.calls.count(LACKED)
    frequency = f"{carriers / called:.6f}".rstrip("0").rstrip(".") if called else "."
    info = [f"AC={carriers}", f"AN={called}", f"AF={frequency}"]
    if abs(growth := len(alt) - len(record.ref)) >= MIN_SV_LENGTH:
        info += f"SVTYPE={'INS' if growth > 0 else 'DEL'}", f"SVLEN={growth}"
    cells = record.chrom, str(record.position), ".", record.ref, alt, ".", record.filter
    genotypes = genotype_cells(record.calls, columns)
    return "\t".join([*cells, ";".join([*info, *more_info]), "GT", genotypes]) + "\n"
