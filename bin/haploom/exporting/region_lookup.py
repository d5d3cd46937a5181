"""Finds the region that a user has named, on the reference or on a haplotype."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import ALT_LENGTH, POS, REF_LENGTH
from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Interval, Ints, offsets_of
from haploom.core.errors import UsageError
from haploom.core.store import starts_in_store
from haploom.exporting.nested_names import (
    name_before_escaping,
    place_of_insertion,
    source_of_unplaced,
)
from haploom.formats.features.region_text import RegionText, split_region
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, Genome, genomes_by_name, genomes_of

_NAMES_IN_MESSAGE = 3
# This share of a haplotype's placed bases in a region must lie at one place of the reference.
_MIN_SHARE_AT_ONE_PLACE = 0.8
_ON_CONTIG = ["contig", "query_start", "query_end", "reverse"]


class Region(NamedTuple):
    """Positions count from 0, and the end is exclusive."""

    chrom: str
    start: int
    end: int

    def __str__(self) -> str:
        return f"{self.chrom}:{self.start + 1}-{self.end}"


def parse_region(folder: Folder, text: str) -> Region:
    """Find a region (`formats/features/region_text.py`) on the reference.

    It may be on a haplotype's `sample#1#contig`. The result is then the reference that it aligns
    to.
    """
    given, found = _looked_up(folder, text)
    if not found:
        names = folder.reference.names
        known = ", ".join(names[:_NAMES_IN_MESSAGE] + ["..."] * (len(names) > _NAMES_IN_MESSAGE))
        raise UsageError(
            f"--region {text}: no such sequence. Give NAME or NAME:FROM-TO, of {known}. "
            "A haplotype's contig is named as SAMPLE#1#CONTIG."
        )
    genome, contig, named = found
    interval = _interval_in(named, given, text)
    if genome.number is None:
        return Region(named.chrom, *interval)
    return _on_reference(folder, genome.number, contig, *interval, text)


class OffReference(NamedTuple):
    """An interval of a haplotype's contig, or without a `genome`, of a nested insertion."""

    text: str
    given: RegionText
    genome: Genome | None = None
    contig: int = 0
    named: Region | None = None  # What the name means, without the positions after it.

    def interval(self, length: int) -> Interval:
        return _interval_in(self.named or Region(self.given.name, 0, length), self.given, self.text)


def off_reference(folder: Folder, text: str) -> OffReference | None:
    """Find a region of which less than half has a place on the reference."""
    given, found = _looked_up(folder, text)
    if not found:
        return OffReference(text, given) if place_of_insertion(given.name) else None
    genome, contig, named = found
    if genome.number is None:
        return None
    chains = folder.chains(genome.number)
    start, end = _interval_in(named, given, text)
    placed = spans_on_reference(chains, contig, start, end)[:, -1].sum()
    unplaced = sum(len(bases) for _, bases in chains.unplaced_within(contig, start, end))
    return OffReference(text, given, genome, contig, named) if placed < unplaced else None


def _looked_up(folder: Folder, text: str) -> tuple[RegionText, tuple[Genome, int, Region] | None]:
    given = split_region(text, is_name=lambda name: any(_contigs_named(folder, name)))
    found = next(_contigs_named(folder, given.name), None)
    if not found and (source := source_of_unplaced(given.name)):
        name, (start, end) = source
        for genome, contig, whole in _contigs_named(folder, name):
            if 0 <= start < end <= whole.end:
                return given, (genome, contig, Region(whole.chrom, start, end))
    return given, found


def _interval_in(named: Region, given: RegionText, text: str) -> Interval:
    length = named.end - named.start
    interval = given.interval(length)
    if interval is None:
        raise UsageError(f"--region {text}: it is empty. {named.chrom} runs from 1 to {length}.")
    return named.start + interval[0], named.start + interval[1]


def _contigs_named(folder: Folder, name: str) -> Iterator[tuple[Genome, int, Region]]:
    """Yield the genome, the number and the whole of each contig that a name may mean."""
    if (plain := name_before_escaping(name)) != name:
        yield from _contigs_named(folder, plain)
    candidates = [(genomes_of(folder)[0], name)]
    for parts in 2, 1:
        *prefix, rest = name.split("#", parts)
        owners = genomes_by_name(folder).get("#".join(prefix), [])
        candidates += [(genome, rest) for genome in owners if len(owners) == 1]
    for genome, contig in candidates:
        contigs = Contigs(folder, genome)
        if (number := contigs.number_of(contig)) is not None:
            yield genome, number, Region(contigs.names[number], 0, contigs.lengths[number])


def _on_reference(
    folder: Folder, haplotype: int, contig: int, start: int, end: int, text: str
) -> Region:
    starts, ends, bases = spans_on_reference(folder.chains(haplotype), contig, start, end).T
    if not len(starts):
        raise UsageError(
            f"--region {text}: it has no place on the reference (see ledger.tsv). Choose another."
        )
    offsets = starts_in_store(np.array(folder.reference.lengths))
    sequences = offsets.searchsorted(starts, "right") - 1

    def around(spans: np.ndarray) -> Region:
        sequence = sequences[spans][0]
        interval = np.array([starts[spans].min(), ends[spans].max()]) - offsets[sequence]
        return Region(folder.reference.names[sequence], *interval.tolist())

    main = np.argmax(bases)
    distances = np.maximum(starts - ends[main], starts[main] - ends)
    is_near = (sequences == sequences[main]) & (distances <= end - start)
    if bases[is_near].sum() < _MIN_SHARE_AT_ONE_PLACE * bases.sum():
        other = np.argmax(np.where(is_near, 0, bases))
        raise UsageError(
            f"--region {text}: it lies at several places of the reference, such as "
            f"{around(is_near)} and {around(np.array([other]))}. Give one of them."
        )
    return around(is_near)


class _Blocks(NamedTuple):
    ref_starts: Ints
    chain_starts: Ints
    lengths: Ints


def spans_on_reference(chains: Chains, contig: int, start: int, end: int) -> Ints:
    """Find the reference that an interval of a contig aligns to.

    Returns a row for each chain there: its start and end in the reference store, and its bases in
    the interval. An inserted base counts as lying between the two bases of the reference beside it.
    """
    rows = []
    for chain in np.flatnonzero(chains.table["contig"] == contig).tolist():
        _, chain_start, chain_end, reverse = chains.table[_ON_CONTIG][chain].tolist()
        ends = np.array([max(start, chain_start), min(end, chain_end) - 1])
        if ends[0] > ends[1]:
            continue
        offsets = chain_end - 1 - ends[::-1] if reverse else ends - chain_start
        blocks = _blocks(chains, chain)
        own = np.searchsorted(blocks.chain_starts, offsets, "right") - 1
        furthest = blocks.lengths[own] - [1, 0]
        first, last = blocks.ref_starts[own] + np.minimum(
            offsets - blocks.chain_starts[own], furthest
        )
        rows.append((first, last + 1, ends[1] + 1 - ends[0]))
    return np.array(rows, np.int64).reshape(-1, 3)


def _blocks(chains: Chains, chain: int) -> _Blocks:
    start, end = chains.table["start"][chain], chains.table["end"][chain]
    edits = chains.edits_of(chain).table
    gaps = edits[edits[:, REF_LENGTH] != edits[:, ALT_LENGTH]]
    ref_starts = np.append(start, gaps[:, POS] + gaps[:, REF_LENGTH])
    ref_ends = np.append(gaps[:, POS], end)
    bases_gained = offsets_of(gaps[:, ALT_LENGTH] - gaps[:, REF_LENGTH])
    return _Blocks(ref_starts, ref_starts - start + bases_gained, ref_ends - ref_starts)
