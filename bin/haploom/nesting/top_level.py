"""The records on the reference, before alike insertions are merged.

They are those of simple.vcf.gz, and those that it leaves out for an N. One N in the reference can
cost that file a deletion of thousands of bases, or the sequence that closes a gap.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Ints, covered_length, merge_intervals
from haploom.core.bases import as_text
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.store import SequenceStore
from haploom.exporting.selection import Selection
from haploom.exporting.vcf_records import (
    CARRIED,
    LACKED,
    MISSING,
    Record,
    sample_columns,
    vcf_lines,
)
from haploom.nesting.nested_records import line_of
from haploom.results.folder import Folder
from haploom.results.genomes import genomes_of
from haploom.variants.known_spans import left_out_runs

# The number of its sequence, its POS, and its text.
SortedLine = tuple[int, int, str]


class TopLevel:
    """The lines have the genotypes of all the build's haplotypes, and no newline."""

    def __init__(self, folder: Folder, chosen: Selection, reference: SequenceStore) -> None:
        self._folder, self._chosen = folder, chosen
        self.reference = reference
        self.sequences = {name: number for number, name in enumerate(folder.reference.names)}
        columns = sample_columns(Selection(None, genomes_of(folder)))
        records = list(self._records_with_n())
        self._added = [
            (self.sequences[own.chrom], own.position, line_of(own, columns)[:-1]) for own in records
        ]
        places = [(self.sequences[own.chrom], own.position - 1, len(own.ref)) for own in records]
        self._places = np.array(places, np.int64).reshape(-1, 3).T

    def lines(self) -> Iterator[SortedLine]:
        return self._with(vcf_lines(self._folder, "simple", self._chosen.region), self._added)

    def overlapping(self, simple: Iterable[str], chrom: str, start: int, end: int) -> list[str]:
        """Complete the lines of simple.vcf.gz that overlap an interval."""
        sequences, starts, lengths = self._places
        is_near = (sequences == self.sequences[chrom]) & (starts < end) & (starts + lengths > start)
        added = [self._added[index] for index in np.flatnonzero(is_near)]
        return [line for *_, line in self._with(simple, added)]

    def _with(self, simple: Iterable[str], added: list[SortedLine]) -> Iterator[SortedLine]:
        def sortable(line: str) -> SortedLine:
            chrom, position, _ = line.split("\t", 2)
            return self.sequences[chrom], int(position), line

        return heapq.merge(map(sortable, simple), added, key=lambda own: own[:2])

    def _records_with_n(self) -> Iterator[Record]:
        carriers = defaultdict(list)
        for number in self._chosen.numbers:
            for variant in self._variants_with_n(self._edits(number)[1]):
                carriers[variant].append(number)
        variants = sorted(carriers)
        if not variants:
            return
        starts, ends = np.array([variant[:2] for variant in variants]).T
        calls = np.full((len(variants), len(self._folder.haplotypes)), MISSING)
        for number in self._chosen.numbers:
            calls[self._lacks(number, starts, ends), number] = LACKED
        reference, names = self.reference, self._folder.reference.names
        for (start, end, alt), sequence, row in zip(
            variants, reference.index_at(starts), calls, strict=True
        ):
            row[carriers[start, end, alt]] = CARRIED
            position = int(start - reference.starts[sequence] + 1)
            ref = as_text(reference.bases[start:end])
            yield Record(names[sequence], position, ref, [alt], "PASS", row.tolist())

    def _edits(self, number: int) -> tuple[tuple[Ints, Ints], Edits]:
        """Return the cover of a haplotype's chains, and their edits."""
        chains = self._folder.chains(number)
        _, edits = chains.region(*self._chosen.interval(self._folder))
        return merge_intervals(chains.table["start"].copy(), chains.table["end"].copy()), edits

    def _variants_with_n(self, edits: Edits) -> Iterator[tuple[int, int, str]]:
        """A short allele with an N is only an unknown base, and no variant."""
        ref = self.reference.bases
        runs, _, is_left_out = left_out_runs(ref, edits, None)
        for run in np.flatnonzero(is_left_out).tolist():
            start, alt = int(runs.pos[run]), as_text(runs.alt(run))
            end = start + int(runs.ref_length[run])
            if "N" in alt and len(alt) < MIN_SV_LENGTH:
                continue
            if start == end or not alt:
                start, alt = start - 1, chr(ref[start - 1]) + alt
            yield start, end, alt

    def _lacks(self, number: int, starts: Ints, ends: Ints) -> np.ndarray:
        """Flag the records that a haplotype spans, and whose first base it has not deleted."""
        cover, edits = self._edits(number)
        runs = edits.runs()
        is_gap = runs.ref_length > runs.alt_length
        deleted = merge_intervals(runs.pos[is_gap], runs.end[is_gap])
        is_spanned = covered_length(cover, starts, ends) == ends - starts
        return np.asarray(is_spanned & (covered_length(deleted, starts, starts + 1) == 0))
