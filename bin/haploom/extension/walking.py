"""Walking the de Bruijn graph out of each end of a contig, to spell its extension.

A node stands for one base, the middle one of its k-mers. Since nodes are told apart by the mates of
their reads too, one true sequence can run through several nodes side by side. So the walk moves a
*front*, a set of nodes, and not one node. The edges that leave the front vote for the next base
with their counts of reads, and the nodes with the winning base are the next front:

    front         edges lead to            votes        next front
    node 7  --->  node 9,  A, 3 reads      A 5, C 1     nodes 9 and 10, and the base is A
    node 8  --->  node 10, A, 2 reads
            --->  node 11, C, 1 read

The walk stops where the winner has too few reads, where the other bases have enough to be a true
branch, or a little way into another contig.
"""

from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Ints, merge_intervals, true_runs
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import LETTERS
from haploom.core.store import SequenceStore
from haploom.extension.constraints import NONE, K
from haploom.extension.contig_ends import outward_bases
from haploom.extension.debruijn import (
    FIRST_EDGE,
    LEADS_TO,
    LEFTWARDS,
    MATE_ON_AXIS,
    MATE_TO_THE_LEFT,
    MATE_TO_THE_RIGHT,
    NEXT_EDGE,
    NO_EDGE,
    ON_AXIS,
    ON_CONTIG,
    READ_COUNT,
    VOTES,
    DeBruijn,
)
from haploom.extension.filling import Exit
from haploom.extension.pair_mapping import Fragments
from haploom.kmers.counts import KmerCounts
from haploom.kmers.packed import complement

_FEWEST_READS = 2
# Other bases with this share of the best one's reads make a branch.
_BRANCH_SHARE = 0.5
# A walk takes so many bases from the first node on another contig, for a join to overlap by.
_INTO_NEXT_CONTIG = 60
# The bases of a k-mer on either side of its middle one.
_FLANK = K // 2
# A contig often ends because of a wrong base. It stays, and the extension goes on after it.
_MOST_ERRORS_AT_END = 2


class Extension(NamedTuple):
    """The bases beyond an end, on the strand that runs out of it."""

    bases: Bases
    reads: Ints  # How many voted for each base.
    # How many of the bases are added if the end joins no other. They come before any other contig.
    safe_length: int


def extend_ends(
    graph: DeBruijn, exits: dict[int, Exit], contigs: SequenceStore, fragments: Fragments
) -> dict[int, Extension]:
    """Walk out of each end that has an exit, and return the extensions by end."""
    extensions = {}
    for end, (node, direction) in exits.items():
        bases, reads, before_contig = _walk(graph, node, direction, 2 * fragments.longest)
        # The walk starts in the middle of the end's last k-mer, so it first spells the contig's
        # last bases again. If the reads spell other sequence there, the end is not extended.
        spelled, own = bases[:_FLANK], outward_bases(contigs, end, _FLANK)
        agrees = len(spelled) == _FLANK and np.sum(spelled != own) <= _MOST_ERRORS_AT_END
        skipped = _FLANK if agrees else len(bases)
        safe_length = max(0, before_contig - skipped)
        extensions[end] = Extension(bases[skipped:], reads[skipped:], safe_length)
    return extensions


def limit_in_repeats(extension: Extension, repeats: KmerCounts, fragment_length: int) -> Extension:
    """Let the safe part of an extension go no more than half a fragment into a repeat.

    Further in, no pair shows any more which copy it is. `repeats` has the k-mers that the guide,
    the related genome, holds more than once.
    """
    kmer_starts, kmer_ends = true_runs(repeats.along(extension.bases) > 0)
    starts, ends = merge_intervals(kmer_starts, kmer_ends + K)
    reach = fragment_length // 2
    limits = starts[ends - starts > reach] + reach
    return extension._replace(safe_length=int(limits.min(initial=extension.safe_length)))


@kernel
def _walk(graph: DeBruijn, start: int, direction: int, mate_reach: int) -> tuple[Bases, Ints, int]:
    """Spell the majority's bases from the node after `start` on, on the strand that is walked.

    Returns the bases, the reads that voted for each, and how many bases come before another contig.
    A node is passed over if its mate on the side that the walk comes from is `mate_reach` or more
    away, as its reads then come from elsewhere.
    """
    nodes = graph.nodes
    edges = graph.edges
    behind = MATE_TO_THE_RIGHT if direction == LEFTWARDS else MATE_TO_THE_LEFT
    letters = []
    reads: list[int] = []
    front = [start]
    seen = {start}
    first_on_contig = NONE  # The index of the first letter whose whole k-mer lies on a contig.
    while first_on_contig == NONE or len(reads) < first_on_contig + _INTO_NEXT_CONTIG:
        votes = np.zeros(len(LETTERS), np.int64)
        candidates = []  # Nodes, each with the code of its base.
        for node in front:
            edge = nodes[node, FIRST_EDGE + direction]
            while edge != NO_EDGE:
                target = edges[edge, LEADS_TO + direction]
                mate = nodes[target, MATE_ON_AXIS + behind]
                is_from_here = mate == NONE or abs(mate - nodes[target, ON_AXIS]) < mate_reach
                if edges[edge, READ_COUNT] and is_from_here and target not in seen:
                    code = int(np.argmax(nodes[target, VOTES:]))
                    candidates.append((target, code))
                    votes[code] += edges[edge, READ_COUNT]
                edge = edges[edge, NEXT_EDGE + direction]

        winner = int(np.argmax(votes))
        support = votes[winner]
        dissent = votes.sum() - support
        if support < _FEWEST_READS or dissent >= max(_FEWEST_READS, _BRANCH_SHARE * support):
            break

        front.clear()
        for target, code in candidates:
            if code == winner and target not in seen:
                seen.add(target)
                front.append(target)
                if first_on_contig == NONE and nodes[target, ON_CONTIG] != NONE:
                    first_on_contig = len(reads)
        letters.append(LETTERS[complement(winner) if direction == LEFTWARDS else winner])
        reads.append(support)
    before_contig = len(reads) if first_on_contig == NONE else first_on_contig - _FLANK
    return np.array(letters), np.array(reads), before_contig
