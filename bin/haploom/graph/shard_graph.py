"""Turns one shard of the multiple sequence alignment (MSA) into its part of the genome graph.

A shard is an interval of the reference. Each row of its MSA is a stretch of a contig, stored as
its differences from the reference. A *run* is a series of one row's differences with no match
between them.

Rows merge wherever they have the same base in the same column, and bases that always follow each
other make one *node*. That graph is found from the runs alone, without writing out the columns:

1. The reference is *cut* wherever a row leaves it, comes back to it, starts or ends. The stretch
   from one cut to the next is a *reference node*.
2. The bases of the runs make the *alt nodes*. Rows share these too, also inside insertions: a node
   ends only where the rows that have it part, or others join them (`alt_nodes.py`).
3. All nodes are sorted by their first column. Within a column the reference's normally comes first,
   then the others by their letter (`columns.py`). Each node becomes one *segment* of the GFA file,
   or several if it has over 1,024 bases, and the segments are numbered from 0 in that order.
4. A row's walk takes reference nodes up to its first run, then that run's alt nodes, then
   reference nodes again, and so on. Segments that follow each other in any walk get a link
   (`shard_walks.py`). Walks run along the reference here, whatever the strand of the contig.

Shards are made independently, so none knows how far the reference goes on unbranched beyond its
bounds. It therefore leaves out the reference before its first cut and after its last. No run
crosses a bound, as shards end only where no row differs from the reference. The reference between
the last cut of one shard and the first cut of the next is a *joint*, which `joining.py` adds when
it puts the shards together. Until then, segment -1 stands for the joint before, and
the number after the shard's last segment for the joint after.

In this example all rows go on beyond both ends of the shard:

    position    0 1   2   3 4           5 6   7   8 9
    reference   A C | G | T A | - - - | C G | T | A C
    row 0       A C | T | T A | G G T | C G | T | A C
    row 1       A C | G | T A | G G A | C G | - | A C

The cuts are before positions 2, 3, 5, 7 and 8. The insertions lie at the cut before 5.

    segment     -1     0   1   2    3    4   5   6    7   8
    bases       joint  G   T   TA   GG   A   T   CG   T   joint

    reference   -1     0       2                 6    7   8
    row 0       -1         1   2    3        5   6    7   8
    row 1       -1     0       2    3    4       6        8

The deletion in row 1 has no node. It is just the link from 6 to 8.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from haploom.align.base.edits import Edits
from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Bases, Ints, Table, distinct, find_sorted, offsets_of
from haploom.core.bases import excerpts
from haploom.core.bundle import read_bundle, write_bundle
from haploom.core.store import SEPARATOR, SequenceStore
from haploom.core.typed_json import unparsed
from haploom.graph.alt_nodes import find_alt_nodes
from haploom.graph.columns import AFTER_ALL_BASES, BEFORE_ALL_BASES, node_keys, reference_columns
from haploom.graph.nodes import Nodes, segment_counts, segment_lengths
from haploom.graph.shard_walks import links_of_walks, walk_rows
from haploom.msa.shard_msa import MSA_ROW, ShardMsa

# The haplotype number of the reference's own rows. Real haplotypes count from 0.
REFERENCE = -1
# The start and end of a graph whose shard has no cut, and so lies wholly within a joint.
NO_CUT = -1


@dataclass(frozen=True)
class _Interval:
    start: int
    end: int


@dataclass(frozen=True)
class ShardGraph:
    """The segments, links and walks of one shard."""

    # The reference positions of the first and the last cut.
    start: int
    end: int
    # The bases of all segments end to end, and each segment's length.
    bases: Bases
    lengths: Ints
    # Shape (links, 2), sorted: the numbers of a segment and of one that follows it.
    links: Ints
    # The MSA's rows, and after them one for each reference sequence that gets a walk.
    rows: Table
    # The segment numbers of all walks end to end, and where each row's begin and the last ends.
    walked: Ints
    walk_offsets: Ints

    @classmethod
    def open(cls, path: Path) -> Self:
        bundle = read_bundle(path)
        interval = bundle.meta_as(_Interval)
        return cls(
            start=interval.start,
            end=interval.end,
            bases=bundle["bases"],
            lengths=bundle["lengths"],
            links=bundle["links"],
            rows=bundle["rows"],
            walked=bundle["steps"],
            walk_offsets=bundle["step_offsets"],
        )

    def write(self, path: Path) -> None:
        write_bundle(
            path,
            unparsed(_Interval(self.start, self.end)),
            bases=self.bases,
            lengths=self.lengths,
            links=self.links,
            rows=self.rows,
            steps=self.walked,
            step_offsets=self.walk_offsets,
        )

    def walk(self, row: int) -> Ints:
        """Return the numbers of the segments that a row passes, joints included."""
        return self.walked[self.walk_offsets[row] : self.walk_offsets[row + 1]]


def shard_graph(reference: SequenceStore, msa: ShardMsa) -> ShardGraph:
    """Build the graph of a shard. The reference's sequences get walks too."""
    ref = reference.bases
    rows = np.append(msa.rows, _reference_rows(msa, reference))
    runs = msa.edits.runs()

    cuts = _find_cuts(ref, msa, rows, runs)
    if not len(cuts):
        return _graph_without_cuts(ref, rows)

    ref_nodes = _reference_nodes(ref, cuts, runs, origin=msa.start)
    alt_nodes, run_paths = find_alt_nodes(msa.edits, runs, origin=msa.start)
    segments = _number_segments(ref_nodes, alt_nodes)
    walked, walk_offsets = walk_rows(
        rows, runs, cuts, run_paths, segments.of_ref_nodes, segments.of_alt_nodes
    )
    return ShardGraph(
        start=int(cuts[0]),
        end=int(cuts[-1]),
        bases=segments.bases,
        lengths=segments.lengths,
        links=links_of_walks(walked, walk_offsets, len(segments.lengths)),
        rows=rows,
        walked=walked,
        walk_offsets=walk_offsets,
    )


def _reference_rows(msa: ShardMsa, reference: SequenceStore) -> Table:
    """Make a row without differences for each reference sequence that overlaps the shard."""
    starts, lengths = reference.starts, reference.lengths
    ends = starts + lengths
    overlapping = np.flatnonzero((starts < msa.end) & (ends > msa.start))
    rows = np.zeros(len(overlapping), MSA_ROW)
    rows["haplotype"] = REFERENCE
    rows["chain"] = reference.first_number + overlapping
    rows["contig"] = reference.first_number + overlapping
    rows["start"] = starts[overlapping]
    rows["end"] = ends[overlapping]
    rows["query_end"] = lengths[overlapping]
    return rows


def _find_cuts(ref: Bases, msa: ShardMsa, rows: Table, runs: Edits) -> Ints:
    """Return the sorted positions, within the shard, before which the reference is cut.

    A row may start or end with a substitution. At that end it is on an alt node and does not touch
    the reference, so neither the row's end nor that side of the run is a cut.
    """
    opens_row = runs.pos == rows["start"][runs.row]
    closes_row = runs.end == rows["end"][runs.row]
    row_starts = np.delete(rows["start"], runs.row[opens_row])
    row_ends = np.delete(rows["end"], runs.row[closes_row])
    run_starts = runs.pos[~opens_row]
    run_ends = runs.end[~closes_row]
    after_separators = msa.start + np.flatnonzero(ref[msa.start : msa.end] == SEPARATOR) + 1
    cuts = distinct(row_starts, row_ends, run_starts, run_ends, after_separators)
    # Rows keep their whole extent, which may reach far beyond the shard.
    return cuts[(cuts >= msa.start) & (cuts <= msa.end)]


def _graph_without_cuts(ref: Bases, rows: Table) -> ShardGraph:
    nothing = np.zeros(0, np.int64)
    return ShardGraph(
        start=NO_CUT,
        end=NO_CUT,
        bases=ref[:0],
        lengths=nothing,
        links=nothing.reshape(0, 2),
        rows=rows[:0],
        walked=nothing,
        walk_offsets=nothing,
    )


def _reference_nodes(ref: Bases, cuts: Ints, runs: Edits, origin: int) -> Nodes:
    """Make a node of the reference from each cut to the next."""
    starts = cuts[:-1]
    # A row ends at each separator, so it lies between two cuts. Its node gets no segment.
    lengths = np.where(ref[starts] == SEPARATOR, 0, np.diff(cuts))
    keys = node_keys(reference_columns(starts - origin), _ranks_in_column(cuts, runs))
    return Nodes(keys, ref[cuts[0] : cuts[-1]], starts - cuts[0], lengths)


def _ranks_in_column(cuts: Ints, runs: Edits) -> Ints:
    """Say whether each reference node sorts before or after the alt nodes of its first column.

    It normally comes first. The exception is a row that ends with a substitution, because the end
    of that substitution is no cut:

        reference   A C | G T A C ...
        row         A C | T

    If the shard has no later cut, GTAC... is a joint, which is numbered after the alt node T. If it
    has one, GTAC... is a reference node. That must come after T as well, or the segments' numbers
    would depend on where the shards end.
    """
    ends_without_cut = runs.end[find_sorted(cuts, runs.end) < 0]
    cuts_before = np.searchsorted(cuts, ends_without_cut) - 1
    ranks = np.full(len(cuts), BEFORE_ALL_BASES)
    ranks[cuts_before] = AFTER_ALL_BASES  # With no cut before, -1 hits the rank that is dropped.
    return ranks[:-1]  # The last cut starts the joint.


class _Segments(NamedTuple):
    """A shard's segments in their final order, and which of them each node became."""

    bases: Bases
    lengths: Ints
    # Shape (nodes, 2): the number of the node's first segment, and how many it has.
    of_ref_nodes: Ints
    of_alt_nodes: Ints


def _number_segments(ref_nodes: Nodes, alt_nodes: Nodes) -> _Segments:
    """Sort all nodes by column, divide the long ones, and number the segments from 0."""
    nodes = ref_nodes.followed_by(alt_nodes)
    order = np.argsort(nodes.keys)
    sorted_lengths = nodes.lengths[order]
    counts = segment_counts(sorted_lengths)
    first_segments = offsets_of(counts)[:-1]

    segments_of_nodes = np.empty((len(order), 2), np.int64)
    segments_of_nodes[order] = np.column_stack([first_segments, counts])
    ref_count = len(ref_nodes.keys)
    return _Segments(
        bases=excerpts(nodes.bases, nodes.starts[order], sorted_lengths),
        lengths=segment_lengths(sorted_lengths),
        of_ref_nodes=segments_of_nodes[:ref_count],
        of_alt_nodes=segments_of_nodes[ref_count:],
    )


def unplaced_graph(haplotypes: Iterable[Chains]) -> ShardGraph:
    """Make each unplaced part of a contig a segment, however long, and a row that walks it.

    `sharing` later merges what these segments have in common, and divides the long ones.
    """
    row_tables = []
    bases = []
    for number, chains in enumerate(haplotypes):
        own_rows = np.zeros(len(chains.unplaced), MSA_ROW)
        own_rows["haplotype"] = number
        own_rows[["contig", "query_start", "query_end"]] = chains.unplaced
        row_tables.append(own_rows)
        bases.append(chains.unplaced_bases.copy())
    rows = np.concatenate(row_tables)
    return ShardGraph(
        start=0,
        end=0,
        bases=np.concatenate(bases),
        lengths=rows["query_end"] - rows["query_start"],
        links=np.zeros((0, 2), np.int64),
        rows=rows,
        walked=np.arange(len(rows)),
        walk_offsets=np.arange(len(rows) + 1),
    )
