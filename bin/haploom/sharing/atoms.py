"""Atoms: the parts into which the matches cut the segments, and which of them are the same.

A match may lead to bases that are themselves the source of another. So each is first followed to
its *root*, the bases that lead nowhere and that stay in the graph. Then the segments are cut
wherever a match starts or ends, and each such cut is repeated in all sources of that root.

    segment 1   A C G T A C G G       atoms    1:AC  2:GT  3:AC  4:GG
    segment 2       G T A C T T                      5:GT  6:AC  7:TT      5 is 2, and 6 is 3
    segment 3           A C G G                            8:AC  9:GG      8 is 3, and 9 is 4

Atoms have IDs and steps as segments do (`core/steps.py`), in the order of the segments.
"""

from dataclasses import dataclass

import numpy as np

from haploom.core.arrays import Ints, Table, changes, distinct, find_sorted
from haploom.core.steps import segment_index, step_of
from haploom.graph.joining import JoinedGraph
from haploom.sharing.matches import part_of, split_targets
from haploom.sharing.walkers import Walkers


@dataclass(frozen=True)
class Atoms:
    # The graph position where each atom starts, and then that where the last one ends.
    offsets: Ints
    # The index of each segment's first atom, and then the number of atoms.
    first_of_segment: Ints
    # For each atom, the step that takes the place of a step forwards over it. For an atom that
    # stays in the graph, it is that very step.
    same_as: Ints

    def segments_of(self, atoms: Ints) -> Ints:
        """Return the index of the segment that each atom, given by its index, is a part of."""
        return np.searchsorted(self.first_of_segment, atoms, "right") - 1


def segments_at(graph: JoinedGraph, positions: Ints) -> Ints:
    return np.searchsorted(graph.offsets, positions, "right") - 1


def admissible(graph: JoinedGraph, matches: Table, walkers: Walkers) -> Table:
    """Keep one match for each base, and none between two segments that one haplotype passes."""
    sources = segments_at(graph, matches["source"])
    targets = segments_at(graph, matches["target"])
    matches = matches[~walkers.overlap(sources, targets)]
    # The extensions of neighbouring pairs may overlap. Sorting by all fields decides between them
    # in a way that does not depend on the batches.
    fields = matches["reverse"], matches["target"], -matches["length"], matches["source"]
    matches = matches[np.lexsort(fields)]
    ends = matches["source"] + matches["length"]
    starts = matches["source"].copy()
    starts[1:] = np.maximum(starts[1:], np.maximum.accumulate(ends)[:-1])
    return part_of(matches, starts, ends).compress(starts < ends)


def cut_into_atoms(segment_offsets: Ints, matches: Table) -> Atoms:
    """The sources of the matches must be sorted, must not overlap, and must lead to no circle."""
    matches = _followed_to_roots(matches)
    on_roots = distinct(matches["target"], matches["target"] + matches["length"])
    matches = split_targets(matches, on_roots)
    new_cuts = distinct(on_roots, matches["source"], matches["source"] + matches["length"])
    new_cuts = new_cuts[find_sorted(segment_offsets, new_cuts) < 0]
    offsets = np.insert(segment_offsets, np.searchsorted(segment_offsets, new_cuts), new_cuts)

    same_as = step_of(np.arange(1, len(offsets)), False)
    root_ids = np.searchsorted(offsets, matches["target"]) + 1
    same_as[np.searchsorted(offsets, matches["source"])] = step_of(root_ids, matches["reverse"])
    first_of_segment = np.arange(len(segment_offsets)) + np.searchsorted(new_cuts, segment_offsets)
    return Atoms(offsets, first_of_segment, same_as)


def keep_copies_apart(atoms: Atoms, placed_count: int, walkers: Walkers) -> None:
    """Undo the merging of placed atoms wherever one haplotype has two of the same root.

    Each match was admissible alone, but together they would fold a repeat. The first
    `placed_count` atoms are the placed ones. Unplaced contigs may overlap, and so are not held to
    this.
    """
    # A root may be unplaced, as a few bases between two chains are that lie within a placed piece.
    roots = segment_index(atoms.same_as)
    merged = np.flatnonzero(roots[:placed_count] != np.arange(placed_count))
    members = distinct(merged, roots[merged])
    members = members[np.argsort(roots[members], kind="stable")]
    is_folded = walkers.overlap_in_groups(atoms.segments_of(members), changes(roots[members]))
    atoms.same_as[members[is_folded]] = step_of(members[is_folded] + 1, False)


def _followed_to_roots(matches: Table) -> Table:
    """Replace each target that is a source by the target of that, until no target is a source.

    Each round halves the longest way to a root.
    """
    while True:
        source_ends = matches["source"] + matches["length"]
        parts = split_targets(matches, distinct(matches["source"], source_ends))
        onward = np.searchsorted(matches["source"], parts["target"], "right") - 1
        goes_on = (onward >= 0) & (parts["target"] < source_ends[onward])
        if not goes_on.any():
            return matches
        middles = parts["target"][goes_on]
        last_legs = part_of(matches[onward[goes_on]], middles, middles + parts["length"][goes_on])
        parts["target"][goes_on] = last_legs["target"]
        parts["reverse"][goes_on] ^= last_legs["reverse"]
        matches = parts[np.argsort(parts["source"])]
