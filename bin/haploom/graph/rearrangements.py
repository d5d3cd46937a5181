"""Where a contig goes on somewhere else: the junctions of inversions and translocations."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from haploom.arrays import Table, covered_length, merge_intervals
from haploom.formats.store import SequenceStore

# Chains this close to both ends of a reference sequence cross its circular origin.
_ORIGIN_REACH = 1000
# A smaller step back is the overlap of the contigs on two sides of an assembly gap.
_MAX_OVERLAP = 1000


class Breakend(NamedTuple):
    """Between two reference bases. `left` says that the contig holds those to its left."""

    position: int
    left: bool


@dataclass(frozen=True)
class Junction:
    kind: Literal["inversion", "translocation"]
    ends: tuple[Breakend, Breakend]
    contig: int
    contig_position: int
    # Of an inversion that lies between two chains that continue each other.
    in_place: bool


def junctions(reference: SequenceStore, chains: Table, max_gap: int) -> Iterator[Junction]:
    covered = merge_intervals(chains["start"], chains["end"])
    chains = np.sort(chains, order=["contig", "query_start"])
    sequences = reference.index_at(chains["start"])
    flipped = _flipped_in_place(chains, sequences.tolist())
    for index in np.flatnonzero(np.diff(chains["contig"]) == 0).tolist():
        before, after = chains[index : index + 2]
        leaving = Breakend(
            int(before["start" if before["reverse"] else "end"]), not before["reverse"]
        )
        entering = Breakend(
            int(after["end" if after["reverse"] else "start"]), bool(after["reverse"])
        )
        kind: Literal["inversion", "translocation"] = "translocation"
        if sequences[index] == sequences[index + 1]:
            (start, _), (end, _) = (leaving, entering) if leaving.left else (entering, leaving)
            first, last = reference.bounds_at(int(before["start"]))
            if leaving.left == entering.left:
                kind = "inversion"
            elif start > end + _MAX_OVERLAP:
                if max(last - start, end - first) <= _ORIGIN_REACH:
                    continue
            elif end - start <= max_gap:
                (refilled,) = covered_length(
                    covered, np.array([start]), np.array([max(start, end)])
                )
                if 2 * refilled < max(1, end - start):
                    continue
        ends = min(leaving, entering), max(leaving, entering)
        in_place = index in flipped or index + 1 in flipped
        yield Junction(kind, ends, int(before["contig"]), int(before["query_end"]), in_place)


def _flipped_in_place(chains: Table, sequences: list[int]) -> set[int]:
    """The first and last chain of each series that runs against the two chains around it."""
    strands = list(
        zip(chains["contig"].tolist(), sequences, chains["reverse"].tolist(), strict=True)
    )
    turns = [index for index in range(1, len(chains)) if strands[index] != strands[index - 1]]
    found = set()
    for first, after in pairwise(turns):
        if strands[first - 1] == strands[after] and strands[first][:2] == strands[after][:2]:
            left, right = chains[[after, first - 1] if strands[after][2] else [first - 1, after]]
            inside = chains[first:after]
            if left["start"] < inside["start"].min() and inside["end"].max() < right["end"]:
                found |= {first, after - 1}
    return found


def bedpe_line(reference: SequenceStore, junction: Junction, haplotype: str, contig: str) -> str:
    cells: list[object] = []
    for position, left in junction.ends:
        (sequence,) = reference.index_at(np.array([position - left]))
        base = position - left - reference.starts[sequence]
        cells += [reference.names[sequence], base, base + 1]
    cells += [junction.kind, ".", *("+" if end.left else "-" for end in junction.ends)]
    return "\t".join(map(str, [*cells, haplotype, contig, junction.contig_position])) + "\n"


BEDPE_HEADER = (
    "#chrom1\tstart1\tend1\tchrom2\tstart2\tend2\tkind\tscore\tstrand1\tstrand2\t"
    "haplotype\tcontig\tcontig_position\n"
)
