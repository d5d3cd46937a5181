"""The records of a build's VCFs, with the genotypes of the chosen haplotypes."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from haploom.core.errors import UsageError
from haploom.exporting.region_lookup import Region
from haploom.exporting.selection import Selection
from haploom.results.folder import Folder
from haploom.results.index_checks import open_vcf

CARRIED, LACKED, MISSING = "1", "0", "."
_BETWEEN_CALLS = re.compile(r"[\t|]")


class Record(NamedTuple):
    chrom: str
    position: int  # It counts from 1.
    ref: str
    alts: list[str]
    filter: str
    calls: list[str]  # For each chosen haplotype: the number of its allele, or MISSING.


def read_records(
    folder: Folder, kind: str, chosen: Selection, having: str = ""
) -> Iterator[Record]:
    """Yield the records of the `simple` or the `universal` VCF whose line holds `having`."""
    numbers = chosen.numbers
    for line in vcf_lines(folder, kind, chosen.region):
        if having in line:
            yield record_of(line, numbers)


def record_of(line: str, numbers: Sequence[int]) -> Record:
    """Parse a line, and keep the calls of the haplotypes with these numbers."""
    chrom, position, _, ref, alts, _, filter, _, _, genotypes = line.split("\t", 9)
    calls = _BETWEEN_CALLS.split(genotypes)
    own = [calls[number] for number in numbers]
    return Record(chrom, int(position), ref, alts.split(","), filter, own)


def vcf_lines(folder: Folder, kind: str, region: Region | None) -> Iterator[str]:
    """Yield the lines of that VCF's records which overlap a region, or all of them."""
    with open_vcf(folder, kind) as vcf:
        if region is None:
            yield from vcf.fetch()
        elif region.chrom in vcf.contigs:  # The index knows only the sequences that have records.
            yield from vcf.fetch(*region)


def sample_columns(chosen: Selection) -> dict[str, list[int]]:
    """For each sample, where its haplotypes are among a record's calls."""
    if not chosen.haplotypes:
        raise UsageError("--samples: the reference has no genotypes. Name a sample too.")
    by_sample = groupby(enumerate(chosen.haplotypes), key=lambda item: item[1].sample)
    return {sample: [index for index, _ in own] for sample, own in by_sample}


def genotype_cells(calls: Sequence[str], columns: dict[str, list[int]]) -> str:
    return "\t".join("|".join(calls[index] for index in own) for own in columns.values())


def contig_lines(folder: Folder) -> Iterator[tuple[str, int, str]]:
    """The name, length and checksum of each reference sequence, for a header."""
    reference = folder.reference
    return zip(reference.names, reference.lengths, reference.md5, strict=True)
