"""The graphs of all shards joined into one, with a walk for every contig.

Each shard's graph numbers its segments from 0, and leaves out the unbranched reference at its two
ends (see `shard_graph.py`). That reference, from the last cut of one shard to the first cut of the
next, is a *joint*. IDs are given in the order of the reference, with the unplaced sequence last:

    joint   shard 0     joint   shard 1   unplaced
    1 2     3 4 5 6 7   8 9     10 11     12 13

So a segment's ID is its number plus the shard's first ID. In shard 0 that also turns -1 and 5,
which stand for the joints, into 2 and 8.

A row of the MSA is a chain: one collinear alignment of part of a contig. Its path through one
shard is a *visit*. A contig's walk is its visits in the contig's order. Where the contig goes from
one row to the next, as at an inversion, it needs a link that no shard may have: a *jump*.

The shards' files are opened one at a time, and again for each question, so that the graph's bases,
links and walks are never all in memory.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints, Table, find_sorted, offsets_of
from haploom.core.bases import excerpts, oriented_excerpts
from haploom.core.steps import link_key, opposite, step_of
from haploom.formats.gfa.elements import SOURCE, TARGET, Walk, canonical
from haploom.graph.nodes import segment_lengths
from haploom.graph.shard_graph import NO_CUT, REFERENCE, ShardGraph
from haploom.msa.shard_msa import Haplotype, whole_chains

# A visit copies these from its row, so all visits of a row have the whole row's query interval.
_ROW_FIELDS = ("haplotype", "contig", "query_start", "query_end", "reverse")
# It also has its shard, its row there, and the steps by which the contig enters and leaves it.
_VISIT = np.dtype(
    [(name, np.int64) for name in (*_ROW_FIELDS, "shard", "row", "first_step", "last_step")]
)


@dataclass(frozen=True)
class Owner:
    """A haplotype, or the reference, with the names of its contigs."""

    haplotype: Haplotype
    contig_names: Sequence[str]


@dataclass(frozen=True)
class _Shard:
    """A shard's graph file, the joint before it, and the IDs at which the two start."""

    path: Path
    joint_start: int
    joint_end: int
    joint_id: int
    first_id: int

    @property
    def joint_ids(self) -> Ints:
        return np.arange(self.joint_id, self.first_id)


class JoinedGraph:
    """The graph as the MSA gives it, in which only bases of one column are shared.

    A *graph position* counts along the bases of all segments, laid end to end by their IDs.
    """

    def __init__(
        self, ref: Bases, shard_graphs: Sequence[Path], unplaced: Path, owners: Sequence[Owner]
    ) -> None:
        """`owners` has the reference first, and then the haplotypes."""
        self.owners = owners
        self._ref = ref
        self._shards, self._visits = _number_shards(shard_graphs, unplaced)

    @property
    def first_unplaced_id(self) -> int:
        """The segments from this one on are the unplaced parts of contigs."""
        return self._shards[-1].first_id

    @cached_property
    def lengths(self) -> Ints:
        lengths = []
        for shard in self._shards:
            lengths.append(_joint_lengths(shard.joint_start, shard.joint_end))
            lengths.append(ShardGraph.open(shard.path).lengths.copy())
        return np.concatenate(lengths)

    @cached_property
    def offsets(self) -> Ints:
        """The graph position at which each segment starts, and then that where the last ends."""
        return offsets_of(self.lengths)

    def blocks(self) -> Iterator[tuple[int, Bases]]:
        """Yield the bases of all segments in blocks of whole segments, each with its position."""
        position = 0
        for shard in self._shards:
            joint = self._ref[shard.joint_start : shard.joint_end]
            for bases in joint, ShardGraph.open(shard.path).bases:
                yield position, bases
                position += len(bases)

    def spell(self, starts: Ints, lengths: Ints, reverse: Ints) -> Bases:
        """Concatenate intervals of graph positions, each of which lies within one segment.

        Those for which `reverse` is 1 are given as their reverse complement.
        """
        order = np.argsort(starts)
        sorted_starts = starts[order]
        sorted_lengths = lengths[order]
        found = []
        for position, bases in self.blocks():
            inside = slice(*np.searchsorted(sorted_starts, [position, position + len(bases)]))
            found.append(excerpts(bases, sorted_starts[inside] - position, sorted_lengths[inside]))
        starts_in_found = np.empty_like(starts)
        starts_in_found[order] = offsets_of(sorted_lengths)[:-1]
        return oriented_excerpts(np.concatenate(found), starts_in_found, lengths, reverse)

    def links(self) -> Iterator[Ints]:
        """Yield the links of each shard and its joint, then the jumps that are not among those."""
        jumps = _jumps(self._visits)
        for shard in self._shards:
            joint_ids = shard.joint_ids
            within_joint = np.column_stack([joint_ids[:-1], joint_ids[1:]])
            within_shard = ShardGraph.open(shard.path).links + shard.first_id
            links = step_of(np.concatenate([within_joint, within_shard]), False)
            yield links
            jumps = _without(jumps, links)
        yield jumps

    def walk_ends(self) -> Ints:
        """Return the steps after which a walk ends, in either of its directions."""
        ends_walk = np.append(~_goes_on(self._visits), True)
        last_steps = self._visits["last_step"][ends_walk]
        first_steps = self._visits["first_step"][np.roll(ends_walk, 1)]
        return np.append(last_steps, opposite(first_steps))

    def walks(self) -> Iterator[tuple[int, Walk]]:
        """Yield every walk with the index of its owner, in the order of the owners."""
        for index, owner in enumerate(self.owners):
            haplotype = index + REFERENCE
            first, end = np.searchsorted(self._visits["haplotype"], [haplotype, haplotype + 1])
            for walk in _walks(self._shards, self._visits[first:end], owner):
                yield index, walk


def _number_shards(paths: Sequence[Path], unplaced: Path) -> tuple[list[_Shard], Table]:
    """Return the shards in order with their IDs, and all visits in the order of the walks."""
    shards: list[_Shard] = []
    visits = []
    rows = []
    next_id = 1
    last_cut = 0
    for path in [*sorted(paths, key=lambda path: ShardGraph.open(path).start), unplaced]:
        graph = ShardGraph.open(path)
        if graph.start == NO_CUT:
            continue
        joint_start, joint_end = (0, 0) if path == unplaced else (last_cut, graph.start)
        first_id = next_id + len(_joint_lengths(joint_start, joint_end))
        visits.append(_visits_of(graph, len(shards), first_id))
        rows.append(graph.rows.copy())
        shards.append(_Shard(path, joint_start, joint_end, next_id, first_id))
        next_id = first_id + len(graph.lengths)
        last_cut = graph.end
    # The unplaced rows, which come last, are no chains.
    chains, chain_of_visit = whole_chains(np.concatenate([rows[-1][:0], *rows[:-1]]))
    all_visits = np.concatenate(visits)
    for name in "query_start", "query_end":
        all_visits[name][: len(chain_of_visit)] = chains[name][chain_of_visit]
    return shards, _in_walk_order(all_visits)


def _joint_lengths(start: int, end: int) -> Ints:
    """Return the lengths of the segments that a joint is divided into."""
    return segment_lengths(np.array([end - start]))


def _visits_of(graph: ShardGraph, shard_number: int, first_id: int) -> Table:
    visits = np.empty(len(graph.rows), _VISIT)
    for name in _ROW_FIELDS:
        visits[name] = graph.rows[name]
    visits["shard"] = shard_number
    visits["row"] = np.arange(len(visits))
    left_ids = first_id + graph.walked[graph.walk_offsets[:-1]].astype(np.int64)
    right_ids = first_id + graph.walked[graph.walk_offsets[1:] - 1].astype(np.int64)
    reverse = visits["reverse"]
    visits["first_step"] = step_of(np.where(reverse, right_ids, left_ids), reverse)
    visits["last_step"] = step_of(np.where(reverse, left_ids, right_ids), reverse)
    return visits


def _in_walk_order(visits: Table) -> Table:
    """Sort by haplotype, by contig, and along the contig."""
    along_row = np.where(visits["reverse"], -visits["shard"], visits["shard"])
    order = np.lexsort((along_row, visits["query_start"], visits["contig"], visits["haplotype"]))
    return visits[order]


def _next_is_of_same_contig(visits: Table) -> Flags:
    same: Flags = (np.diff(visits["haplotype"]) == 0) & (np.diff(visits["contig"]) == 0)
    return same


def _goes_on(visits: Table) -> Flags:
    """Whether each visit but the last is followed by another of the same walk."""
    # The query intervals of two visits are the same within a row, and abut between rows.
    has_no_gap = visits["query_end"][:-1] >= visits["query_start"][1:]
    goes_on: Flags = _next_is_of_same_contig(visits) & has_no_gap
    return goes_on


def _jumps(visits: Table) -> Ints:
    """Return the links from each row to the one that continues its contig, sorted and distinct."""
    abuts = visits["query_end"][:-1] == visits["query_start"][1:]
    pairs = np.column_stack([visits["last_step"][:-1], visits["first_step"][1:]])
    return np.unique(canonical(pairs[_next_is_of_same_contig(visits) & abuts]), axis=0)


def _without(jumps: Ints, links: Ints) -> Ints:
    """Return the jumps that are not in `links`. Both are sorted tables of pairs of steps."""
    if not len(links):
        return jumps
    lowest, highest = links[0, SOURCE], links[-1, SOURCE]
    first, end = np.searchsorted(jumps[:, SOURCE], [lowest, highest + 1])
    nearby = jumps[first:end]
    # Counted from the lowest, a source is too small to reach the key's sign bit.
    keys = link_key(links[:, SOURCE] - lowest, links[:, TARGET])
    wanted = link_key(nearby[:, SOURCE] - lowest, nearby[:, TARGET])
    known = first + np.flatnonzero(find_sorted(keys, wanted) >= 0)
    return np.delete(jumps, known, axis=0)


def _walks(shards: Sequence[_Shard], visits: Table, owner: Owner) -> Iterator[Walk]:
    """Yield one haplotype's walks. A walk ends with its contig, or at an assembly gap."""
    if not len(visits):
        return
    steps_of_visit = _steps_of_visits(shards, visits)
    breaks = np.flatnonzero(~_goes_on(visits)) + 1
    for first, end in pairwise([0, *breaks.tolist(), len(visits)]):
        parts = [steps_of_visit.pop(visit) for visit in range(first, end)]
        yield Walk(
            sample=owner.haplotype.sample,
            haplotype=owner.haplotype.number,
            contig=owner.contig_names[visits["contig"][first]],
            start=int(visits["query_start"][first]),
            end=int(visits["query_end"][end - 1]),
            steps=parts[0] if len(parts) == 1 else np.concatenate(parts),
        )


def _steps_of_visits(shards: Sequence[_Shard], visits: Table) -> dict[int, Ints]:
    """Return each visit's steps in the contig's direction, opening each shard only once."""
    steps_of_visit = {}
    for number in np.unique(visits["shard"]).tolist():
        shard = shards[number]
        graph = ShardGraph.open(shard.path)
        for visit in np.flatnonzero(visits["shard"] == number).tolist():
            ids = _visited_ids(shard, graph, visits["row"][visit])
            reverse = bool(visits["reverse"][visit])
            steps_of_visit[visit] = step_of(ids[::-1] if reverse else ids, reverse)
    return steps_of_visit


def _visited_ids(shard: _Shard, graph: ShardGraph, row: int) -> Ints:
    """Return the IDs that a row passes. A joint goes, whole, with the shard after it."""
    ids = np.add(graph.walk(row), shard.first_id, dtype=np.int64)
    next_joint_id = shard.first_id + len(graph.lengths)
    if ids[-1] == next_joint_id:
        ids = ids[:-1]
    if len(ids) and ids[0] < shard.first_id:
        ids = np.append(shard.joint_ids[:-1], ids)  # The joint's last segment is there already.
    return ids
