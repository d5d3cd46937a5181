"""Exports the Universal VCF as PanGenie takes it, and the small variants inside its alleles.

PanGenie wants GT alone, with two phased alleles a sample. A haploid sample is written as
homozygous, and a polyploid one as several samples. Alleles that no haplotype has are left out.

Each ALT allele is aligned to REF, and so taken apart into variants. INFO/ID lists their IDs, and a
second, *biallelic* file has a record for each ID. PanGenie's script convert-to-biallelic.py needs
both, to turn the genotypes of whole alleles into those of single variants:

    POS  REF    ALT           INFO                  biallelic:  POS  REF    ALT  INFO
    10   ACGTA  A,ATGTC       ID=x,y:z                          10   ACGTA  A    ID=x
                                                                11   C      T    ID=y
                                                                14   A      C    ID=z
"""

import re
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import (
    MATCH,
    MISMATCH,
    ON_QUERY,
    ON_REFERENCE,
    length_of,
    operation_of,
)
from haploom.align.local.global_aligner import align_pair
from haploom.core.arrays import Ints, Text
from haploom.core.bases import as_bases
from haploom.core.kernels.byte_cursor import literal
from haploom.exporting.selection import Selection
from haploom.exporting.vcf_records import contig_lines, sample_columns, vcf_lines
from haploom.formats.vcf_reader import FIRST_SAMPLE, parse_alleles
from haploom.results.folder import Folder
from haploom.variants.genotypes import FIRST_ALT, MISSING
from haploom.variants.vcf_writer import (
    FILTER_DEFINITIONS,
    GENOTYPE_DEFINITION,
    calls_text,
    vcf_header,
)

_DEFINITIONS = (
    FILTER_DEFINITIONS
    + '##INFO=<ID=ID,Number=A,Type=String,Description="The variants of each ALT, joined by :">\n'
    + GENOTYPE_DEFINITION
)


class _Record(NamedTuple):
    chrom: str
    position: int  # It counts from 1.
    ref: str
    alts: list[str]
    filter: str
    calls: Ints  # For each chosen haplotype.


class _Variant(NamedTuple):
    offset: int  # In the record's REF.
    ref: str
    alt: str

    @property
    def kind(self) -> str:
        if len(self.ref) == len(self.alt) == 1:
            return "SNV"
        if self.ref == self.alt[0]:
            return "INS"
        return "DEL" if self.alt == self.ref[0] else "COMPLEX"


def pangenie_text(
    folder: Folder, chosen: Selection, write_biallelic: Callable[[bytes], object]
) -> Iterator[bytes]:
    columns = _diploid_columns(chosen)
    header = vcf_header(contig_lines(folder), _DEFINITIONS, list(columns)).encode()
    yield header
    write_biallelic(header)
    numbers = np.array(chosen.numbers)
    pairs = np.array(list(columns.values())).ravel()
    separators = literal("\t|" * len(columns))
    for line in vcf_lines(folder, "universal", chosen.region):
        record = _with_used_alts(line, numbers)
        if record is None:
            continue
        calls = record.calls[pairs]
        of_alts = [list(_variants(record.ref, alt)) for alt in record.alts]
        ids = _ids(record, sorted({variant for own in of_alts for variant in own}))
        listed = ",".join(":".join(map(ids.__getitem__, own)) for own in of_alts)
        yield _line(record, listed, calls_text(calls, separators))

        by_allele = [set(), *map(set, of_alts)]
        for variant, own_id in ids.items():
            # MISSING is -1, and so finds itself at the end.
            has_variant = np.array([*(variant in own for own in by_allele), MISSING])
            single = record._replace(
                position=record.position + variant.offset, ref=variant.ref, alts=[variant.alt]
            )
            write_biallelic(_line(single, own_id, calls_text(has_variant[calls], separators)))


def _diploid_columns(chosen: Selection) -> dict[str, list[int]]:
    """The haplotypes 1 to 3 of a sample s become the samples `s#1+2` and `s#3`."""
    columns = {}
    for sample, own in sample_columns(chosen).items():
        for first in range(0, len(own), 2):
            pair = own[first : first + 2]
            numbers = "+".join(str(chosen.haplotypes[index].haplotype) for index in pair)
            columns[f"{sample}#{numbers}" if len(own) > 2 else sample] = [pair[0], pair[-1]]
    return columns


def _with_used_alts(line: str, numbers: Ints) -> _Record | None:
    """Parse a line, and keep only the ALT alleles that one of these haplotypes has."""
    chrom, position, _, ref, listed, _, filter, _, _, samples = line.split("\t", FIRST_SAMPLE)
    alts = listed.split(",")
    calls = parse_alleles(literal(samples))[numbers]
    used = sorted(set(calls[calls >= FIRST_ALT].tolist()))
    if not used:
        return None
    if len(used) < len(alts):
        calls = np.where(calls >= FIRST_ALT, FIRST_ALT + np.searchsorted(used, calls), calls)
    return _Record(chrom, int(position), ref, [alts[old - 1] for old in used], filter, calls)


def _variants(ref: str, alt: str) -> Iterator[_Variant]:
    """Make a variant of each mismatch, and of each run of differences that has a gap."""
    if len(ref) == len(alt) == 1:
        yield _Variant(0, ref, alt)
        return
    # A first base that they share stays aligned, so that an indel has a base before it.
    at_ref = at_alt = int(ref[0] == alt[0])
    cigar = align_pair(as_bases(ref[at_ref:]), as_bases(alt[at_alt:]))
    operations = zip(operation_of(cigar).tolist(), length_of(cigar).tolist(), strict=True)
    for is_match, group in groupby(operations, key=lambda run: run[0] == MATCH):
        runs = list(group)
        ref_end = at_ref + sum(int(ON_REFERENCE[kind]) * length for kind, length in runs)
        alt_end = at_alt + sum(int(ON_QUERY[kind]) * length for kind, length in runs)
        if all(kind == MISMATCH for kind, _ in runs):
            pairs = zip(ref[at_ref:ref_end], alt[at_alt:alt_end], strict=True)
            yield from (_Variant(at, *pair) for at, pair in enumerate(pairs, at_ref))
        elif not is_match:
            before, after = (1, 0) if at_ref else (0, 1)
            old = ref[at_ref - before : ref_end + after]
            yield _Variant(at_ref - before, old, alt[at_alt - before : alt_end + after])
        at_ref, at_alt = ref_end, alt_end


def _ids(record: _Record, variants: list[_Variant]) -> dict[_Variant, str]:
    """Records do not overlap, so a position and a number within the record make an ID unique."""
    chrom = re.sub(r"[:;=%]", "_", record.chrom)
    return {
        own: f"{chrom}-{record.position + own.offset}-{own.kind}-{number}-"
        f"{max(1, abs(len(own.alt) - len(own.ref)))}"
        for number, own in enumerate(variants)
    }


def _line(record: _Record, ids: str, samples: Text) -> bytes:
    cells = [record.chrom, str(record.position), ".", record.ref, ",".join(record.alts), "."]
    cells += [record.filter, f"ID={ids}", "GT"]
    return b"".join(["\t".join(cells).encode(), samples.data, b"\n"])
