"""The accessory *pieces* that best tell the genomes apart, and how much of each a genome has.

A piece is a stretch that the reference's chromosomes lack (`accessory_stretches.py`), or an
interval of them that some genome lacks. Each of its bases weighs as much as the smaller of two
groups: the genomes that have it, and those that do not. The heaviest are taken first, and one is
passed over if nearly all of it is in those taken before. So a finished plasmid stands for its
fragments in drafts:

    genome a    ==========             pieces   1 ==========
    genome b    ===  =====   -----              2 -----
    genome c      ====       -----     shares   a: 1, 0    b: 0.8, 1    c: 0.4, 1
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Literal, NamedTuple

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Floats, covered_length, offsets_of
from haploom.core.covers import (
    NOTHING,
    Cover,
    depth_at,
    depths,
    in_any,
    one_interval,
    size_of,
    together,
)
from haploom.core.store import SequenceStore
from haploom.report.accessory_stretches import NEARLY_ALL, Span, Stretch

Kind = Literal["Contig", "Insertion", "Reference"]
# So many pieces of each kind are shown at most.
MAX_PIECES: dict[Kind, int] = {"Contig": 20, "Insertion": 14, "Reference": 14}


class Piece(NamedTuple):
    kind: Kind
    span: Span  # In one genome that has it.
    # Where an insertion lies in that genome: a sequence of the reference, and a position on it.
    site: tuple[str, int] | None
    # For each genome: the share that it has, and the share of which its assembly says nothing.
    present: Floats
    unknown: Floats

    @property
    def length(self) -> int:
        return self.span.end - self.span.start

    @property
    def carriers(self) -> int:
        return int(np.count_nonzero(self.present >= NEARLY_ALL))


def pieces_off_reference(
    stretches: Sequence[Stretch],
    genomes: Sequence[int],
    reference: SequenceStore,
    chains_of: Callable[[int], Chains],
) -> list[Piece]:
    """Choose among the stretches of these genomes. The contigs come first."""
    by_genome = defaultdict(list)
    for stretch in stretches:
        by_genome[stretch.span.genome].append(stretch)
    owned = [in_any(*(own.intervals for own in by_genome[genome])) for genome in genomes]
    candidates = [own for genome in genomes for own in by_genome[genome]]
    weights = _weights([own.intervals for own in candidates], owned)
    ranked = [candidates[index] for index in np.argsort(-weights, kind="stable").tolist()]

    pieces = []
    taken: list[Cover] = []
    kinds: dict[Kind, bool] = {"Contig": True, "Insertion": False}
    for kind, is_whole in kinds.items():
        # A draft's contig that is part of other genomes' insertion is no plasmid.
        known = _mostly_inserted(ranked) if is_whole else in_any(*taken)
        of_kind = [own for own in ranked if own.span.is_whole == is_whole]
        for index in islice(_new([own.intervals for own in of_kind], known), MAX_PIECES[kind]):
            span, intervals = of_kind[index]
            taken.append(intervals)
            site = None if is_whole else _site(span, chains_of(span.genome), reference)
            pieces.append(Piece(kind, span, site, _shares(intervals, owned), np.zeros(len(owned))))
    # If the reference is a draft, its short contigs look like insertions that all genomes have.
    return [own for own in pieces if own.kind == "Contig" or own.carriers < len(genomes)]


def pieces_of_reference(
    lacked: Sequence[Cover], unknown: Sequence[Cover], reference: SequenceStore, least_length: int
) -> list[Piece]:
    """Choose among the intervals that each genome lacks. They come in the reference's order."""
    intervals = np.unique(np.concatenate([np.column_stack(own) for own in lacked]), axis=0)
    is_long = intervals[:, 1] - intervals[:, 0] >= least_length
    candidates = [one_interval(start, end) for start, end in intervals[is_long].tolist()]
    order = np.argsort(-_weights(candidates, lacked), kind="stable")
    chosen = islice(_new([candidates[own] for own in order], NOTHING), MAX_PIECES["Reference"])
    pieces = []
    for piece in (candidates[own] for own in sorted(order[list(chosen)])):
        contig, start = _on_sequence(reference, int(piece[0][0]))
        span = Span(0, contig, start, start + size_of(piece), is_whole=False)
        unsaid = _shares(piece, unknown)
        pieces.append(Piece("Reference", span, None, 1 - _shares(piece, lacked) - unsaid, unsaid))
    return pieces


def _mostly_inserted(stretches: Sequence[Stretch]) -> Cover:
    """Return the sequence that is no more often a contig of its own than part of a placed one."""
    inserted = together(own.intervals for own in stretches if not own.span.is_whole)
    bounds, everywhere = depths(own.intervals for own in stretches)
    is_mostly = 2 * depth_at(inserted, bounds[:-1]) >= np.maximum(everywhere, 1)
    return in_any((bounds[:-1][is_mostly], bounds[1:][is_mostly]))


def _weights(candidates: Sequence[Cover], by_genome: Sequence[Cover]) -> Floats:
    if not candidates:
        return np.zeros(0)
    bounds, carriers = depths(by_genome)
    so_far = offsets_of(np.minimum(carriers, len(by_genome) - carriers) * np.diff(bounds))
    starts, ends = together(candidates)
    owners = np.repeat(np.arange(len(candidates)), [len(own) for own, _ in candidates])
    of_intervals = np.interp(ends, bounds, so_far) - np.interp(starts, bounds, so_far)
    return np.bincount(owners, of_intervals).astype(np.float64)


def _new(candidates: Sequence[Cover], known: Cover) -> Iterator[int]:
    """Yield the index of each that is not nearly all in `known` and in those yielded before."""
    for index, candidate in enumerate(candidates):
        if covered_length(known, *candidate).sum() < NEARLY_ALL * size_of(candidate):
            known = in_any(known, candidate)
            yield index


def _shares(piece: Cover, by_genome: Sequence[Cover]) -> Floats:
    return np.array([covered_length(own, *piece).sum() / size_of(piece) for own in by_genome])


def _site(span: Span, chains: Chains, reference: SequenceStore) -> tuple[str, int] | None:
    """Return where a stretch leaves the chain that holds it, or the chain beside it."""
    table = chains.table
    distances = np.maximum(table["query_start"] - span.start, span.start - table["query_end"])
    on_contig = np.flatnonzero(table["contig"] == chains.contig_names().index(span.contig))
    if not len(on_contig):
        return None
    number = int(on_contig[distances[on_contig].argmin()])
    chain = table[number]
    length = chain["query_end"] - chain["query_start"]
    offset = span.start - chain["query_start"]
    along = int(np.clip(length - offset if chain["reverse"] else offset, 0, length - 1))
    _, position, _, _ = chains.edits_around(number, along, along + 1)
    return _on_sequence(reference, position)


def _on_sequence(reference: SequenceStore, position: int) -> tuple[str, int]:
    (sequence,) = reference.index_at(np.array([position]))
    return reference.names[sequence], position - int(reference.starts[sequence])
