"""Twins: two atoms with the same bases, which follow the same step.

Each copy of a sequence is aligned to the first one. Where two later copies have the same variant,
each therefore keeps an atom of its own for it. Such twins are merged.

    first    1:AC  2:G  3:TT                 1:AC  2:G  3:TT
    second   1:AC  4:A  3:TT       ->        1:AC  4:A  3:TT
    third    1:AC  5:A  3:TT                 1:AC  4:A  3:TT

Twins that one haplotype both passes stay apart, as merging them would close a loop.
"""

from collections.abc import Callable

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints, changes, distinct, offsets_of
from haploom.core.bases import reverse_complement
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import hash_bases
from haploom.core.steps import is_reverse, replaced, segment_index
from haploom.formats.gfa.elements import SOURCE, TARGET, reversed_links
from haploom.graph.joining import JoinedGraph
from haploom.sharing.atoms import Atoms
from haploom.sharing.walkers import Walkers

# Merging two twins can make twins of the atoms after them.
_MAX_ROUNDS = 10


def merge_twins(
    graph: JoinedGraph, atoms: Atoms, links: Ints, is_candidate: Flags, walkers: Walkers
) -> None:
    """Merge the twins among the candidate atoms, by changing `atoms.same_as`.

    `links` must have all links of the candidates that stay, and `walkers` all of their segments.
    """
    same_as = atoms.same_as
    candidates = np.flatnonzero(is_candidate)
    hash_of = _hashes(graph, atoms, distinct(segment_index(same_as[candidates])))
    merged_walkers = _MergedWalkers(atoms, candidates, walkers)
    for _ in range(_MAX_ROUNDS):
        both_ways = np.concatenate([links, reversed_links(links)])
        both_ways = both_ways[is_candidate[segment_index(both_ways[:, TARGET])]]
        merge_count = 0
        for first, second in _twin_steps(both_ways, hash_of(both_ways[:, TARGET])).tolist():
            merge_count += _merge(first, second, same_as, merged_walkers)
        if not merge_count:
            return
        # What was the same as a merged atom is now the same as its twin, or as the twin of that.
        while (replaced(same_as[candidates], same_as) != same_as[candidates]).any():
            same_as[candidates] = replaced(same_as[candidates], same_as)
        links = replaced(links, same_as)


def _twin_steps(links: Ints, target_hashes: Ints) -> Ints:
    """Return rows of two different steps that have one hash, and follow one step."""
    order = np.lexsort((links[:, TARGET], target_hashes, links[:, SOURCE]))
    targets = links[order, TARGET]
    is_first = changes(links[order, SOURCE], target_hashes[order])
    firsts = targets[is_first][np.cumsum(is_first) - 1]
    is_twin = ~is_first & changes(targets)
    return np.column_stack([firsts[is_twin], targets[is_twin]])


class _MergedWalkers:
    """The walkers of the atoms that stay, with those of all that were merged into each."""

    def __init__(self, atoms: Atoms, candidates: Ints, walkers: Walkers) -> None:
        roots = segment_index(atoms.same_as[candidates])
        order = np.argsort(roots, kind="stable")
        self._roots = roots[order]
        self._segments = atoms.segments_of(candidates[order])
        self._walkers = walkers
        self._known: dict[int, int] = {}

    def __getitem__(self, atom: int) -> int:
        if atom not in self._known:
            first, end = self._roots.searchsorted([atom, atom + 1])
            self._known[atom] = self._walkers.of_all(self._segments[first:end])
        return self._known[atom]

    def __setitem__(self, atom: int, walkers: int) -> None:
        self._known[atom] = walkers


def _merge(first: int, second: int, same_as: Ints, walkers: _MergedWalkers) -> bool:
    """Merge the atoms of two steps that spell the same, if they may be. Say whether they were."""
    steps = _root(first, same_as), _root(second, same_as)
    # The atom with the earliest walker, which is the lowest bit, stays. So the reference keeps its.
    kept, dropped = sorted(steps, key=lambda step: _lowest_bit(walkers[segment_index(step)]))
    if walkers[segment_index(kept)] & walkers[segment_index(dropped)]:
        return False
    same_as[segment_index(dropped)] = kept ^ is_reverse(dropped)
    walkers[segment_index(kept)] |= walkers[segment_index(dropped)]
    return True


def _root(step: int, same_as: Ints) -> int:
    while (replacement := same_as.item(segment_index(step)) ^ is_reverse(step)) != step:
        step = replacement
    return step


def _lowest_bit(number: int) -> int:
    return number & -number


def _hashes(graph: JoinedGraph, atoms: Atoms, chosen: Ints) -> Callable[[Ints], Ints]:
    """Hash both strands of some atoms, which are sorted. Returns a look-up for steps over them."""
    starts = atoms.offsets[chosen]
    lengths = atoms.offsets[chosen + 1] - starts
    bases = graph.spell(starts, lengths, np.zeros_like(starts))
    forward = _hash_each(bases, offsets_of(lengths))
    backward = _hash_each(reverse_complement(bases), offsets_of(lengths[::-1]))[::-1]
    hashes = np.column_stack([forward, backward])
    return lambda steps: hashes[np.searchsorted(chosen, segment_index(steps)), is_reverse(steps)]


@kernel
def _hash_each(bases: Bases, offsets: Ints) -> Ints:
    hashes = np.empty(len(offsets) - 1, np.int64)
    for index in range(len(hashes)):
        hashes[index] = hash_bases(bases[offsets[index] : offsets[index + 1]])
    return hashes
