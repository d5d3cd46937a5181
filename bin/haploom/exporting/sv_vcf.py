"""Exports the structural variants (`sv_calls.py`) as VCF 4.3."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.core.bases import as_bases, as_text, reverse_complement
from haploom.core.store import SequenceStore
from haploom.exporting import sv_calls
from haploom.exporting.selection import Selection
from haploom.exporting.sv_calls import StructuralVariant
from haploom.exporting.vcf_records import (
    CARRIED,
    MISSING,
    contig_lines,
    genotype_cells,
    read_records,
    sample_columns,
)
from haploom.results.folder import Folder
from haploom.results.reference_bases import reference_store
from haploom.variants.vcf_writer import FILTER_DEFINITIONS, GENOTYPE_DEFINITION, vcf_header

_DEFINITIONS = f"""{FILTER_DEFINITIONS}\
##ALT=<ID=DUP,Description="Tandem duplication">
##ALT=<ID=INV,Description="Inversion">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="INS, DEL, DUP, INV or BND">
##INFO=<ID=SVLEN,Number=.,Type=Integer,Description="The change in length, or an inversion's length">
##INFO=<ID=END,Number=1,Type=Integer,Description="The last base of the reference that is affected">
##INFO=<ID=MATEID,Number=.,Type=String,Description="The other breakend of the junction">
##INFO=<ID=AC,Number=A,Type=Integer,Description="Haplotypes with the ALT allele">
##INFO=<ID=AN,Number=1,Type=Integer,Description="Haplotypes with a genotype">
{GENOTYPE_DEFINITION}"""


class _Site(NamedTuple):
    """What tells one record from another. A breakend has two."""

    position: int  # In the reference's store.
    id: str
    ref: str
    alt: str
    info: str


def sv_vcf_text(folder: Folder, chosen: Selection) -> Iterator[bytes]:
    columns = sample_columns(chosen)
    yield vcf_header(contig_lines(folder), _DEFINITIONS, list(columns), version="4.3").encode()
    reference = _Reference(folder)
    counts: Counter[str] = Counter()
    lines = []
    for variant in _variants(folder, chosen, reference.store):
        counts[variant.kind] += 1
        calls = [variant.calls[index] for index in range(len(chosen.haplotypes))]
        totals = f"AC={calls.count(CARRIED)};AN={len(calls) - calls.count(MISSING)}"
        for site in _sites(variant, f"{variant.kind}{counts[variant.kind]}", reference):
            chrom, position = reference.place(site.position)
            cells = [chrom, str(position), site.id, site.ref, site.alt, ".", variant.filter]
            cells += [f"SVTYPE={variant.kind};{site.info};{totals}", "GT"]
            lines.append((site.position, "\t".join([*cells, genotype_cells(calls, columns)])))
    for _, line in sorted(lines):
        yield f"{line}\n".encode()


class _Reference:
    def __init__(self, folder: Folder) -> None:
        self.store = reference_store(folder)
        self._names: list[str] = folder.reference.names

    def place(self, position: int) -> tuple[str, int]:
        """Return the sequence of a position in the store, and the position on it, from 1."""
        (sequence,) = self.store.index_at(np.array([position]))
        return self._names[sequence], int(position - self.store.starts[sequence] + 1)

    def base(self, position: int) -> str:
        return chr(self.store.bases[position])


def _variants(folder: Folder, chosen: Selection, store: SequenceStore) -> list[StructuralVariant]:
    numbers = {name: number for number, name in enumerate(folder.reference.names)}
    indels = []
    for record in read_records(folder, "simple", chosen, having=";SVTYPE="):
        if CARRIED in record.calls:
            number = numbers[record.chrom]
            indels.append(
                sv_calls.of_record(record, int(store.starts[number]), store.sequence(number))
            )
    start, end = chosen.interval(folder)
    rearranged = []
    for index, number in enumerate(chosen.numbers):
        chains = folder.chains(number)
        inversions = list(sv_calls.short_inversions(store.bases, chains, index))
        if inversions:
            sv_calls.uncall_parts_of(inversions, indels)
        rearranged += inversions
        rearranged += sv_calls.of_junctions(store, chains, index, folder.settings.max_gap)
    found = [own for own in indels if own.carriers]
    found += [own for own in rearranged if _touches(own, start, end)]
    variants = sorted(sv_calls.merged(found), key=lambda variant: variant.ends)
    for index, number in enumerate(chosen.numbers):
        sv_calls.call_others(variants, folder.chains(number), index)
    return variants


def _touches(variant: StructuralVariant, start: int, end: int) -> bool:
    first, last = (breakend.base for breakend in variant.ends)
    if variant.kind == "BND":
        return start <= first < end or start <= last < end
    return first < end and last >= start


def _sites(variant: StructuralVariant, name: str, reference: _Reference) -> Iterator[_Site]:
    first, last = variant.ends
    if variant.kind == "BND":
        for own, mate, own_id, mate_id in (first, last, "a", "b"), (last, first, "b", "a"):
            # The brackets point to the side of the mate that is joined on.
            bracket = "]" if mate.left else "["
            joined = "{0}{1}:{2}{0}".format(bracket, *reference.place(mate.base))
            base = reference.base(own.base)
            inserted = variant.inserted
            if own is last and first.left == last.left:  # The two sides are on opposite strands.
                inserted = as_text(reverse_complement(as_bases(inserted)))
            alt = base + inserted + joined if own.left else joined + inserted + base
            yield _Site(own.base, name + own_id, base, alt, f"MATEID={name}{mate_id}")
        return
    info = f"END={reference.place(last.base)[1]};SVLEN={variant.length_change}"
    if variant.alleles[0]:
        yield _Site(first.position, name, *variant.alleles, info)
        return
    # A symbolic allele stands at the base before it, if there is one.
    before = first.position - (reference.place(first.position)[1] > 1)
    yield _Site(before, name, reference.base(before), f"<{variant.kind}>", info)
