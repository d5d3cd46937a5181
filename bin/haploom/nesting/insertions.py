"""Making one record of the alleles of an insertion that haplotypes share.

simple.vcf.gz has a record for each distinct allele. Those that are alike, and lie at one place,
become one record with the commonest allele. That allele is a nested contig too, and the others are
its variants:

    simple    chr 100  A  ACCGGTT   1 1 0 0        nested   chr          100  A  ACCGGTT   1 1 1 0
              chr 100  A  ACCTGTT   0 0 1 0                 chr_100_ins    4  G  T         0 0 1 .

Alike records need not replace the same bases of the reference. The new record then spans them all,
and takes in whatever else their carriers have there.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from haploom.core.arrays import Interval
from haploom.core.bases import as_bases, as_text
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.exporting.nested_names import insertion_name, place_of_insertion
from haploom.exporting.region_lookup import Region
from haploom.exporting.selection import Selection
from haploom.exporting.vcf_records import CARRIED, LACKED, MISSING, Record, record_of
from haploom.nesting.carriers import NestedContig
from haploom.nesting.likeness import LongAllele
from haploom.nesting.top_level import TopLevel
from haploom.results.folder import Folder
from haploom.results.genomes import genomes_of
from haploom.results.index_checks import open_vcf
from haploom.results.reference_bases import reference_store

# No record that lies further away has a say in an insertion.
_NEARBY = 200_000

# CHROM, POS, REF and ALT.
Key = tuple[str, int, str, str]
# Gives the lines that overlap an interval of a sequence.
_Fetch = Callable[[str, int, int], Iterable[str]]


def key_of(record: Record) -> Key:
    return record.chrom, record.position, record.ref, record.alts[0]


@dataclass
class Insertions:
    contigs: list[NestedContig] = field(default_factory=list)
    # The records that take the place of alike ones, each with the name of its contig.
    merged: list[tuple[Record, str]] = field(default_factory=list)
    # The carriers that records of simple.vcf.gz lose to those. A record that loses all goes.
    lost_carriers: dict[Key, set[int]] = field(default_factory=lambda: defaultdict(set))


class _Allele(LongAllele):
    def __init__(self, record: Record) -> None:
        super().__init__(record.position - 1, record.alts[0])
        self.record = record
        self.end = self.start + len(record.ref)
        self.carriers = [index for index, call in enumerate(record.calls) if call == CARRIED]

    def is_like(self, other: "_Allele") -> bool:
        ends_nearby = abs(self.end - other.end) <= min(self.reach, other.reach)
        return ends_nearby and self.likeness(other) > 0


def insertion_named(folder: Folder, name: str) -> NestedContig | None:
    """Find one contig of the whole build's insertions."""
    chrom, position = place_of_insertion(name) or ("", 0)
    length = folder.reference_lengths().get(chrom, 0)
    if not 0 < position <= length:
        return None
    nearby = Region(chrom, max(0, position - _NEARBY), min(length, position + _NEARBY))
    chosen = Selection(nearby, genomes_of(folder))
    top_level = TopLevel(folder, chosen, reference_store(folder))
    contigs = shared_insertions(folder, chosen, top_level).contigs
    return next((own for own in contigs if own.name == name), None)


def shared_insertions(folder: Folder, chosen: Selection, top_level: TopLevel) -> Insertions:
    """Every long allele gets a contig, even one that all its carriers have alike."""
    with open_vcf(folder, "simple") as vcf:

        def fetch(chrom: str, start: int, end: int) -> list[str]:
            simple = vcf.fetch(chrom, start, end) if chrom in vcf.contigs else []
            return top_level.overlapping(simple, chrom, start, end)

        merger = _Merger(folder, chosen, top_level)
        for locus in _loci(top_level, chosen):
            for group in _groups(locus):
                merger.add(group, fetch)
    return merger.insertions


def _loci(top_level: TopLevel, chosen: Selection) -> Iterator[list[_Allele]]:
    """Yield the long alleles, in batches that are too far apart to hold alike ones."""
    numbers = chosen.numbers
    locus: list[_Allele] = []
    chrom, reached = "", 0
    for *_, line in top_level.lines():
        if len(line.split("\t", 5)[4]) <= MIN_SV_LENGTH:
            continue
        allele = _Allele(record_of(line, numbers))
        if allele.record.chrom != chrom or allele.start > reached:
            yield locus
            locus, chrom, reached = [], allele.record.chrom, 0
        if allele.carriers:
            locus.append(allele)
            reached = max(reached, allele.start + allele.reach)
    yield locus


def _groups(locus: list[_Allele]) -> list[list[_Allele]]:
    """The commonest allele leads each group. No haplotype has two alleles of one."""
    groups: list[tuple[list[_Allele], set[int]]] = []
    for allele in sorted(locus, key=lambda own: (-len(own.carriers), -len(own.bases))):
        for members, carriers in groups:
            if carriers.isdisjoint(allele.carriers) and members[0].is_like(allele):
                members.append(allele)
                carriers.update(allele.carriers)
                break
        else:
            groups.append(([allele], set(allele.carriers)))
    return sorted((members for members, _ in groups), key=lambda members: members[0].start)


class _Merger:
    def __init__(self, folder: Folder, chosen: Selection, top_level: TopLevel) -> None:
        self.insertions = Insertions()
        self._numbers = chosen.numbers
        self._reference = top_level.reference
        self._sequences = top_level.sequences
        self._chains = [folder.chains(own).table[["start", "end"]].copy() for own in self._numbers]
        self._ranks: Counter[tuple[str, int]] = Counter()

    def add(self, group: list[_Allele], fetch: _Fetch) -> None:
        group = [own for own in group if key_of(own.record) not in self.insertions.lost_carriers]
        if not group:
            return
        chrom = group[0].record.chrom
        carriers = {carrier for own in group for carrier in own.carriers}
        interval = min(own.start for own in group), max(own.end for own in group)
        in_step = [own for own in group if (own.start, own.end) == (group[0].start, group[0].end)]
        if len(in_step) == len(group):
            self._merge(group, interval, group)
            return
        interval, variants = self._with_neighbours(chrom, interval, carriers, fetch)
        if self._are_free(variants, carriers) and self._is_spanned(chrom, interval, carriers):
            self._merge(group, interval, variants)
        else:
            self._merge(in_step, (group[0].start, group[0].end), in_step)
            self.add([own for own in group if own not in in_step], fetch)

    def _with_neighbours(
        self, chrom: str, interval: Interval, carriers: set[int], fetch: _Fetch
    ) -> tuple[Interval, list[_Allele]]:
        """Widen an interval until it cuts no variant of the carriers. Return those in it too."""
        while True:
            near = (_Allele(record_of(line, self._numbers)) for line in fetch(chrom, *interval))
            variants = [own for own in near if not carriers.isdisjoint(own.carriers)]
            wider = min(own.start for own in variants), max(own.end for own in variants)
            if wider == interval:
                return interval, variants
            interval = wider

    def _are_free(self, variants: list[_Allele], carriers: set[int]) -> bool:
        """Whether no earlier record has taken any of the variants from these carriers."""
        lost = self.insertions.lost_carriers
        return all(carriers.isdisjoint(lost.get(key_of(own.record), ())) for own in variants)

    def _is_spanned(self, chrom: str, interval: Interval, carriers: set[int]) -> bool:
        start, end = self._reference.starts[self._sequences[chrom]] + np.array(interval)
        tables = (self._chains[carrier] for carrier in carriers)
        return all(((own["start"] <= start) & (own["end"] >= end)).any() for own in tables)

    def _merge(self, group: list[_Allele], interval: Interval, variants: list[_Allele]) -> None:
        """`variants` are all that the group's carriers have in the interval, in order."""
        start, end = interval
        chrom = group[0].record.chrom
        ref = as_text(self._reference.sequence(self._sequences[chrom])[start:end])
        carriers = {carrier for own in group for carrier in own.carriers}
        of_carrier: dict[int, list[_Allele]] = defaultdict(list)
        for variant in variants:
            for carrier in carriers.intersection(variant.carriers):
                of_carrier[carrier].append(variant)
                self.insertions.lost_carriers[key_of(variant.record)].add(carrier)
        by_allele: dict[str, list[int]] = defaultdict(list)
        for carrier, own in of_carrier.items():
            by_allele[_applied(ref, start, own)].append(carrier)
        commonest = max(by_allele, key=lambda own: (len(by_allele[own]), len(own), own))

        place = chrom, start + 1
        contig = NestedContig(
            insertion_name(*place, self._ranks[place]), as_bases(commonest), place
        )
        self._ranks[place] += 1
        for allele, haplotypes in by_allele.items():
            contig.add_whole(haplotypes, as_bases(allele))
        records = [own.record for own in group]
        calls = [
            CARRIED if CARRIED in own else MISSING if MISSING in own else LACKED
            for own in zip(*(record.calls for record in records), strict=True)
        ]
        filter = "PASS" if any(own.filter == "PASS" for own in records) else records[0].filter
        self.insertions.contigs.append(contig)
        self.insertions.merged.append(
            (Record(*place, ref, [commonest], filter, calls), contig.name)
        )


def _applied(ref: str, offset: int, variants: list[_Allele]) -> str:
    """Apply variants to an excerpt of the reference, which begins at `offset`."""
    parts: list[str] = []
    reached = 0
    for variant in variants:
        # An indel's first base may be the last of the variant before it.
        shared = max(0, reached - (variant.start - offset))
        parts += ref[reached : variant.start - offset], variant.bases[shared:]
        reached = variant.end - offset
    return "".join(parts) + ref[reached:]
