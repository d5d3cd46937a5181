"""Nodes, which are the unbranched stretches of a graph, and their division into GFA segments."""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints

MAX_SEGMENT_LENGTH = 1024


class Nodes(NamedTuple):
    """Some nodes. Node i spells `lengths[i]` of `bases`, from `starts[i]` on."""

    # Numbers that sort the nodes by their first column of the MSA. See `columns.py`.
    keys: Ints
    bases: Bases
    starts: Ints
    lengths: Ints

    def followed_by(self, other: "Nodes") -> "Nodes":
        return Nodes(
            keys=np.append(self.keys, other.keys),
            bases=np.append(self.bases, other.bases),
            starts=np.append(self.starts, other.starts + len(self.bases)),
            lengths=np.append(self.lengths, other.lengths),
        )


def segment_counts(node_lengths: Ints) -> Ints:
    """Return how many segments each node is divided into. A node without bases gets none."""
    return (node_lengths + MAX_SEGMENT_LENGTH - 1) // MAX_SEGMENT_LENGTH


def segment_lengths(node_lengths: Ints) -> Ints:
    """Return the lengths of all the nodes' segments. Only a node's last segment can be short."""
    node_lengths = node_lengths[node_lengths > 0]
    counts = segment_counts(node_lengths)
    lengths = np.full(counts.sum(), MAX_SEGMENT_LENGTH)
    last_segments = np.cumsum(counts) - 1
    lengths[last_segments] = node_lengths - (counts - 1) * MAX_SEGMENT_LENGTH
    return lengths
