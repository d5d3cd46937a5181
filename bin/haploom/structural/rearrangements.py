"""Finds the junctions of inversions and translocations, where a contig goes on somewhere else.

A chain is one collinear alignment of part of a contig, so a rearranged contig has several. Where
one chain ends and the next begins, the contig joins two places of the reference: two *breakends*,
which make a *junction*. An inversion of 3000-4000 has two:

    chain       reference      strand    junction with the next
    first       0-3000         +         left of 3000 with left of 4000
    second      3000-4000      -         right of 3000 with right of 4000
    third       4000-9000      +

A junction between the two strands of one reference sequence is an inversion, and any other is a
translocation. But there is none if the reference itself explains the break, which is so where the
contig

- goes on in the same direction, after a deletion or an assembly gap of either sequence;
- crosses the origin of a circular sequence;
- runs into a gap of the reference that could hold the other chain, such as a masked
  pseudoautosomal region;
- joins the contigs of a reference that is itself a draft.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from haploom.align.base.alignment import SURE_QUALITY
from haploom.align.chains.chains_file import Chains
from haploom.align.place.costs import MAX_OVERLAP, ORIGIN_REACH
from haploom.core.arrays import Table, merge_intervals, total_covered
from haploom.core.bases import MIN_GAP_RUN
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell
from haploom.msa.shard_msa import Haplotype

_BEDPE_HEADER = (
    "#chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tkind\tscore\tstrand1\tstrand2\t"
    "haplotype\tcontig\tcontig_position\n"
)
# A chain that ends this close to a gap of the reference runs into it.
_GAP_REACH = 100
# Chromosomes fuse end to end, but rarely. More such joins show that the reference is a draft.
_MAX_FUSIONS = 2
# Skipped reference has moved if the haplotype has half of it elsewhere, and at least this much.
_MIN_MOVED_BASES = 100


class Breakend(NamedTuple):
    """The place before a base of the reference store, and the side of it that the contig has."""

    position: int
    left: bool

    @property
    def base(self) -> int:
        """The position of the base beside the break that the contig has."""
        return self.position - 1 if self.left else self.position


@dataclass(frozen=True)
class Junction:
    kind: Literal["inversion", "translocation"]
    # In the reference's order.
    ends: tuple[Breakend, Breakend]
    contig: int
    # Where the first of the two chains ends on the contig.
    contig_position: int
    # The lower of the two chains' mapping qualities.
    quality: int
    # Whether it bounds an inversion that lies between two chains that continue each other.
    in_place: bool


def junctions(reference: SequenceStore, chains: Table, max_gap: int) -> list[Junction]:
    """Return the junctions of one haplotype's chains. No deletion is longer than `max_gap`."""
    chains = np.sort(chains, order=["contig", "query_start"])
    sequences = reference.index_at(chains["start"]).tolist()
    inverted_in_place = _inverted_in_place(chains, sequences)
    collinearity = _Collinearity(reference, chains, max_gap)
    found = []
    for index in np.flatnonzero(np.diff(chains["contig"]) == 0).tolist():
        before, after = chains[index : index + 2]
        leaving, entering = _exit_of(before), _entry_of(after)
        is_same_sequence = sequences[index] == sequences[index + 1]
        is_inversion = is_same_sequence and before["reverse"] != after["reverse"]
        if is_same_sequence and not is_inversion and collinearity.holds(before, after):
            continue
        if _could_lie_in_gap(reference, leaving, after):
            continue
        if _could_lie_in_gap(reference, entering, before):
            continue
        found.append(
            Junction(
                kind="inversion" if is_inversion else "translocation",
                ends=(min(leaving, entering), max(leaving, entering)),
                contig=int(before["contig"]),
                contig_position=int(before["query_end"]),
                quality=int(min(before["quality"], after["quality"])),
                in_place=index in inverted_in_place or index + 1 in inverted_in_place,
            )
        )
    return _without_joins_of_a_draft(reference, found)


def _exit_of(chain: np.void) -> Breakend:
    """Return where the contig, read forwards, leaves a chain."""
    if chain["reverse"]:
        return Breakend(int(chain["start"]), left=False)
    return Breakend(int(chain["end"]), left=True)


def _entry_of(chain: np.void) -> Breakend:
    """Return where the contig, read forwards, enters a chain."""
    if chain["reverse"]:
        return Breakend(int(chain["end"]), left=True)
    return Breakend(int(chain["start"]), left=False)


def _along_reference(before: np.void, after: np.void) -> tuple[np.void, np.void]:
    """Order two chains of one strand of a contig as they should lie on the reference."""
    return (after, before) if before["reverse"] else (before, after)


class _Collinearity:
    """Tells whether two chains on one strand of one reference sequence continue each other."""

    def __init__(self, reference: SequenceStore, chains: Table, max_gap: int) -> None:
        self._reference = reference
        self._max_gap = max_gap
        self._sure = chains[chains["quality"] >= SURE_QUALITY]
        self._covered = merge_intervals(self._sure["start"], self._sure["end"])

    def holds(self, before: np.void, after: np.void) -> bool:
        left, right = _along_reference(before, after)
        # The reference that the contig skips.
        start, end = int(left["end"]), int(right["start"])
        if start > end + MAX_OVERLAP:
            # It goes back, which only the origin of a circular sequence explains.
            sequence_start, sequence_end = self._reference.bounds_at(int(left["start"]))
            return max(sequence_end - start, end - sequence_start) <= ORIGIN_REACH
        skipped_on_contig = int(after["query_start"] - before["query_end"])
        skipped_known_bases = end - start - self._reference.gap_bases_between(start, end)
        if skipped_known_bases - skipped_on_contig > self._max_gap:
            return False
        # If the haplotype has the skipped bases elsewhere, they were moved and not deleted.
        covered = self._covered
        if skipped_on_contig >= MIN_GAP_RUN:
            # This may be a scaffold's gap, in which other contigs lie as a matter of course.
            of_contig = self._sure[self._sure["contig"] == before["contig"]]
            covered = merge_intervals(of_contig["start"], of_contig["end"])
        return total_covered(covered, start, end) < max(_MIN_MOVED_BASES, (end - start) / 2)


def _could_lie_in_gap(reference: SequenceStore, breakend: Breakend, other_chain: np.void) -> bool:
    """Whether the reference goes on with a gap there, at least half as long as the other chain."""
    starts, ends = reference.gaps_at(breakend.base)
    distances = starts - breakend.position if breakend.left else breakend.position - ends
    is_next = (distances >= 0) & (distances <= _GAP_REACH)
    chain_length = other_chain["query_end"] - other_chain["query_start"]
    return bool((2 * (ends - starts)[is_next] >= chain_length).any())


def _without_joins_of_a_draft(reference: SequenceStore, found: list[Junction]) -> list[Junction]:
    """Drop the junctions between two ends of sequences, if they are too many to be fusions."""
    others = [
        junction
        for junction in found
        if not all(_at_sequence_end(reference, breakend) for breakend in junction.ends)
    ]
    fusion_count = len(found) - len(others)
    return found if fusion_count <= _MAX_FUSIONS else others


def _at_sequence_end(reference: SequenceStore, breakend: Breakend) -> bool:
    """Whether the reference sequence ends soon, on the side that the contig does not have."""
    start, end = reference.bounds_at(breakend.base)
    distance = end - breakend.position if breakend.left else breakend.position - start
    return distance <= ORIGIN_REACH


class _Strand(NamedTuple):
    """Which contig a chain is of, and which strand of which reference sequence it is on."""

    contig: int
    sequence: int
    reverse: int


def _inverted_in_place(chains: Table, sequences: list[int]) -> set[int]:
    """Return the indexes of the first and the last chain of each inversion in place.

    That is a series of chains that runs against the two chains around it on the contig, and lies
    between them on the reference too. `chains` are sorted along their contigs.
    """
    strands = list(map(_Strand, chains["contig"].tolist(), sequences, chains["reverse"].tolist()))
    turns = [index for index in range(1, len(chains)) if strands[index] != strands[index - 1]]
    found = set()
    for first, end in pairwise(turns):
        inner = strands[first]
        outer = _Strand(inner.contig, inner.sequence, reverse=not inner.reverse)
        if strands[first - 1] == outer == strands[end]:
            left, right = _along_reference(chains[first - 1], chains[end])
            series = chains[first:end]
            if left["start"] < series["start"].min() and series["end"].max() < right["end"]:
                found |= {first, end - 1}
    return found


def write_rearrangements(
    path: Path, reference: SequenceStore, haplotypes: Iterable[Chains], max_gap: int
) -> tuple[int, dict[tuple[Breakend, Breakend], int]]:
    """Write every haplotype's junctions, and return their number.

    Also returns the junctions of inversions in place, each with the first haplotype that has it.
    """
    inversions: dict[tuple[Breakend, Breakend], int] = {}
    lines = []
    for number, chains in enumerate(haplotypes):
        haplotype = Haplotype.of(chains).name
        contig_names = chains.contig_names()
        for junction in junctions(reference, chains.table, max_gap):
            line = _bedpe_line(reference, junction, haplotype, contig_names[junction.contig])
            lines.append((junction.ends, line))
            if junction.kind == "inversion" and junction.in_place:
                inversions.setdefault(junction.ends, number)
    path.write_text(_BEDPE_HEADER + "".join(line for _, line in sorted(lines)), "utf-8")
    return len(lines), inversions


def _bedpe_line(reference: SequenceStore, junction: Junction, haplotype: str, contig: str) -> str:
    """Make a line of rearrangements.bedpe. Each breakend is the base that the contig has there."""
    cells: list[object] = []
    for breakend in junction.ends:
        (sequence,) = reference.index_at(np.array([breakend.base]))
        base = breakend.base - reference.starts[sequence]
        cells += [reference.names[sequence], base, base + 1]
    cells += [junction.kind, junction.quality]
    cells += ["+" if breakend.left else "-" for breakend in junction.ends]
    cells += [as_cell(haplotype), as_cell(contig), junction.contig_position]
    return "\t".join(map(str, cells)) + "\n"
