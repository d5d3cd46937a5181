"""The copies of all genes in one genome.

A copy has enough *identity*, the share of its hits' columns that match, and enough *coverage*, the
share of the gene that its hits span. It is enough too if they span that share of the coding
sequence, as introns gain and lose much.

A copy is *cut* if the gene would go on beyond a contig's end
or into an assembly gap. It then needs enough coverage only of the part that has room.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.core.arrays import (
    Bases,
    Flags,
    Floats,
    Interval,
    Ints,
    Table,
    covered_length,
    offsets_of,
    union_of,
)
from haploom.core.bases import excerpts, gapless_spans, reverse_complement
from haploom.core.kernels.jit import kernel
from haploom.core.texts import Texts
from haploom.gene_copies import gene_hits as hit
from haploom.gene_copies.gene_seeds import PROBE, GeneSeeds
from haploom.gene_copies.hit_paths import EDGE, best_paths

COPY = np.dtype(
    [
        ("gene", np.int64),
        ("is_reverse", np.bool_),
        ("contig", np.int64),
        ("start", np.int64),
        ("end", np.int64),
        ("identity", np.float64),
        ("coverage", np.float64),
        ("covered", np.int64),  # The bases that `coverage` is of.
        ("fit", np.float64),  # The identity, if all that is missing or inserted counts against it.
        ("is_cut", np.bool_),
        ("is_closest", np.bool_),
        ("first_hit", np.int64),
        ("hit_count", np.int64),
    ]
)

# The cut pieces of a gene count only if they have this share of it together. Less is more often a
# repeat within the gene, as contigs end in repeats.
_MIN_SHARE_IN_PIECES = 0.2
# Copies of two genes are rivals if they share so much of what the longer one covers.
_MIN_RIVAL_OVERLAP = 0.6
# A rival that is half as long again may fit worse by about 1%, so that no fragment beats its gene.
_WORTH_OF_LENGTH = 0.03
_BEYOND_ANY_PROBE = 1 << 32


class Limits(NamedTuple):
    min_identity: float
    min_coverage: float


class Targets(NamedTuple):
    seeds: GeneSeeds
    # The coding parts of the probes that have introns, as a cover of the positions in
    # `seeds.bases`.
    exons: tuple[Ints, Ints]
    lengths: Ints
    coding_lengths: Ints  # For each probe. One without introns has its whole length here.
    limits: Limits


class Copies(NamedTuple):
    table: Table  # COPY records, by gene and then along the genome.
    bases: Texts  # Those of each copy, on the contig's forward strand.
    hits: hit.Hits  # Their positions count from the start of their copy.

    def alignments(self, copy: int) -> list[Alignment]:
        """Return a copy's hits, with its probe as the reference and its bases as the query."""
        first, count = self.table[["first_hit", "hit_count"]][copy].tolist()
        columns = [hit.PROBE_START, hit.START, hit.CIGAR_START, hit.CIGAR_END]
        return [
            Alignment(on_probe, start, self.hits.cigars[cigar_start:cigar_end])
            for on_probe, start, cigar_start, cigar_end in self.hits.table[
                first : first + count, columns
            ].tolist()
        ]


def targets_of(
    genes: Sequence[Bases],
    reference: Bases,
    limits: Limits,
    exons: Sequence[Sequence[Interval]] = (),
) -> Targets:
    """`exons` has the coding intervals of each gene, if any are known."""
    probes = Texts.of(own.tobytes() for gene in genes for own in (gene, reverse_complement(gene)))
    seeds = GeneSeeds.of(probes, limits.min_identity).without_repeats(reference)
    intervals: list[Interval] = []
    for gene, own in enumerate(exons):
        first, _, last = probes.offsets[2 * gene :][:3].tolist()
        for start, end in own if len(own) > 1 else ():
            intervals += (first + start, first + end), (last - end, last - start)
    cover = union_of(intervals)
    coding = covered_length(cover, probes.offsets[:-1], probes.offsets[1:])
    return Targets(seeds, cover, probes.lengths, np.where(coding, coding, probes.lengths), limits)


def find_copies(targets: Targets, contigs: Iterable[Bases]) -> Copies:
    copies = _joined(_by_subcontig(targets, contigs))
    table = copies.table
    kept = np.flatnonzero(~table["is_cut"] | _has_enough_pieces(table, len(targets.lengths) // 2))
    kept = kept[np.lexsort((table["start"][kept], table["contig"][kept], table["gene"][kept]))]
    table = table[kept]
    table["is_closest"] = _closest(table)
    return Copies(table, copies.bases.take(kept), copies.hits)


def _by_subcontig(targets: Targets, contigs: Iterable[Bases]) -> Iterator[Copies]:
    for number, contig in enumerate(contigs):
        for start, end in gapless_spans(contig):
            subcontig = contig[start:end]
            hits = hit.find_hits(targets.seeds, subcontig)
            if not len(hits.table):
                continue
            copies = _copies_of(hits, targets, subcontig)
            copies.table["contig"] = number
            copies.table["start"] += start
            copies.table["end"] += start
            yield copies


def _copies_of(all_hits: hit.Hits, targets: Targets, subcontig: Bases) -> Copies:
    limits = targets.limits
    lengths_by_probe = targets.lengths, targets.coding_lengths
    chosen, is_first = best_paths(
        all_hits.table, *lengths_by_probe, len(subcontig), limits.min_coverage
    )
    hits = all_hits.table[chosen]
    firsts = np.flatnonzero(is_first)
    counts = np.diff(firsts, append=len(hits))
    first, last = hits[firsts], hits[firsts + counts - 1]

    def total(values: Ints) -> Ints:
        running = offsets_of(values)
        return running[firsts + counts] - running[firsts]

    # Each copy is moved beyond the one before it, so that one running maximum serves all.
    shifts = np.cumsum(is_first) * _BEYOND_ANY_PROBE
    reached = np.maximum.accumulate(hits[:, hit.PROBE_END] + shifts)
    new_starts = np.maximum(hits[:, hit.PROBE_START] + shifts, np.append(0, reached)[:-1])
    new_lengths = np.maximum(reached - new_starts, 0)
    covered = total(new_lengths)
    in_seeds = targets.seeds.offsets[hits[:, PROBE]] + new_starts - shifts
    coding_covered = total(covered_length(targets.exons, in_seeds, in_seeds + new_lengths))
    lengths = targets.lengths[first[:, PROBE]]
    without_room = _without_room(first[:, hit.PROBE_START], first[:, hit.START])
    without_room += _without_room(
        lengths - last[:, hit.PROBE_END], len(subcontig) - last[:, hit.END]
    )

    table = np.zeros(len(firsts), COPY)
    table["gene"], table["is_reverse"] = np.divmod(first[:, PROBE], 2)
    table["start"], table["end"] = first[:, hit.START], last[:, hit.END]
    table["identity"] = total(hits[:, hit.MATCHES]) / total(hits[:, hit.COLUMNS])
    table["coverage"], table["covered"] = covered / lengths, covered
    inserted = np.maximum(table["end"] - table["start"] - covered, 0)
    table["fit"] = table["identity"] * (covered / (lengths - without_room + inserted))
    table["is_cut"] = without_room > 0
    table["first_hit"], table["hit_count"] = firsts, counts
    hits[:, [hit.START, hit.END]] -= np.repeat(table["start"], counts)[:, None]
    is_covered = covered / (lengths - without_room) >= limits.min_coverage
    is_covered |= coding_covered / targets.coding_lengths[first[:, PROBE]] >= limits.min_coverage
    table = table[is_covered & (table["identity"] >= limits.min_identity)]
    spans = table["end"] - table["start"]
    bases = Texts(excerpts(subcontig, table["start"].copy(), spans), offsets_of(spans))
    return Copies(table, bases, hit.Hits(hits, all_hits.cigars))


def _without_room(unaligned: Ints, room: Ints) -> Ints:
    """Count the bases at one end of a gene that the end of the subcontig cuts off."""
    return np.where(room < EDGE, np.maximum(unaligned - room, 0), 0)


def _joined(parts: Iterable[Copies]) -> Copies:
    tables, bases = [np.zeros(0, COPY)], [Texts.of([])]
    hits, cigars = [np.zeros((0, hit.HIT_COLUMNS), np.int64)], [np.zeros(0, np.int64)]
    hit_count = cigar_length = 0
    for table, own_bases, (own_hits, own_cigars) in parts:
        table["first_hit"] += hit_count
        own_hits[:, [hit.CIGAR_START, hit.CIGAR_END]] += cigar_length
        hit_count += len(own_hits)
        cigar_length += len(own_cigars)
        tables.append(table)
        bases.append(own_bases)
        hits.append(own_hits)
        cigars.append(own_cigars)
    all_hits = hit.Hits(np.concatenate(hits), np.concatenate(cigars))
    return Copies(np.concatenate(tables), Texts.joined(bases), all_hits)


def _has_enough_pieces(copies: Table, gene_count: int) -> Flags:
    in_pieces = np.bincount(copies["gene"], copies["coverage"] * copies["is_cut"], gene_count)
    has_enough: Flags = in_pieces[copies["gene"]] >= _MIN_SHARE_IN_PIECES
    return has_enough


def _closest(copies: Table) -> Flags:
    """Flag the copies at whose place no other gene fits better."""
    order = np.lexsort((copies["start"], copies["contig"]))
    own = copies[order]
    places = np.column_stack([own[name] for name in ("contig", "start", "end", "gene", "covered")])
    is_closest = np.empty(len(copies), np.bool_)
    is_closest[order] = _unbeaten(places, own["fit"] + _WORTH_OF_LENGTH * np.log(own["covered"]))
    return is_closest


@kernel
def _unbeaten(places: Ints, fits: Floats) -> Flags:
    """The sorted `places` have a contig, a start, an end, a gene, and the gene's covered bases."""
    is_unbeaten = np.ones(len(places), np.bool_)
    for left in range(len(places)):
        contig, _, end, gene, covered = places[left]
        for right in range(left + 1, len(places)):
            other_contig, other_start, other_end, other_gene, other_covered = places[right]
            if other_contig != contig or end - other_start < _MIN_RIVAL_OVERLAP * covered:
                break
            overlap = min(end, other_end) - other_start
            if overlap >= _MIN_RIVAL_OVERLAP * max(covered, other_covered) and other_gene != gene:
                is_unbeaten[left] &= fits[left] >= fits[right]
                is_unbeaten[right] &= fits[right] >= fits[left]
    return is_unbeaten
