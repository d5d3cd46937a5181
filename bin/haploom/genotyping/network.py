"""The likelihood of a sample's haplotypes, as gains on a network that `flow.py` can search.

A haplotype is a path through the graph from the first to the last segment of a reference sequence.
Both segments and links have reads, so both become *arcs* between numbered points. Segment i,
counted from 0, is arc i and runs from point 2i to 2i + 1. The links are the arcs after those. Only
links that run forwards to a later segment are used, so every arc runs to a higher point, and a
path is segments and links in turn. For a SNP, with the arcs' numbers in brackets:

    0 --[0] ACG--> 1 --+--[4]--> 2 --[1] T--> 3 --[6]--+--> 6 --[3] GGA--> 7
                       +--[5]--> 4 --[2] C--> 5 --[7]--+

The number of reads on an arc that n haplotypes take is Poisson, with a mean of (n + noise) times a
rate. A segment's rate follows from the sample's depth. A link's follows from the depth where it
starts, which makes the likelihood that of the share of reads on each allele. Each read has its own
noise at a link (`pileup.py`). An arc's *gains* are what its first and its second haplotype add to
the log likelihood, less a cost that is the prior.

For example, let a diploid sample have 20 reads over the SNP, 10 on each allele, with noise of 0.01.
The rate of links 4 and 5 is 10. Before weight and cost, each gains 10 ln(1.01 / 0.01) - 10 = 36.2
from a first haplotype, and 10 ln(2.01 / 1.01) - 10 = -3.1 from a second. So the paths part here.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from haploom.arrays import (
    Flags,
    IntOrInts,
    Ints,
    find_sorted,
    offsets_of,
    true_runs,
    weighted_median,
)
from haploom.formats.steps import link_key, step_of
from haploom.genotyping.augmentation import Augmented
from haploom.genotyping.backbone import Backbone
from haploom.genotyping.flow import FIRST_COPY, SECOND_COPY, Floats, best_paths
from haploom.genotyping.pileup import UNIT, LinkCounts, Pileup
from haploom.mapping.strands import TARGET
from haploom.sequence.lengths import MIN_SV_LENGTH

# An allele has two links, with mostly the same reads, so each counts half.
_LINK_WEIGHT = 0.5
# A sequencer can make the same mistake in many reads of one strand. Minus the log of the chance of
# that at a site, and what a read then adds to the evidence at most: ln 3, as if its noise were 0.5.
_STRAND_ERROR_COST = 9.0
_EVIDENCE_IN_STRAND_ERROR = 1.1
_SEGMENT_NOISE = 0.1
# Minus the log of a prior, for each link of an allele that the graph had, and of a new one.
_KNOWN_COST = 0.25
_NEW_COST = 3.0
# Noisy reads err alike at some places, such as methylated bases, so their new alleles cost more.
_NEW_COST_IF_NOISY = 6.0
# The share of one haplotype's depth that must lead into a long allele, or out of it.
_MIN_SUPPORT = 0.15
# The gain of a link that no path is to take.
_RULED_OUT = -1e6
_MAX_ROUNDS = 5


class _Links(NamedTuple):
    """The links that become arcs, sorted by source and then by target."""

    numbers: Ints  # In the pileup.
    sources: Ints  # Segment indexes, as are the targets.
    targets: Ints
    skipped: Ints  # The reference's bases between source and target.


@dataclass(frozen=True)
class Network:
    # For each arc. Segments have no reads here.
    tails: Ints  # The point where it starts.
    heads: Ints  # The point where it ends.
    gains: Floats  # A row of two: for the first and the second haplotype on it.
    reads: LinkCounts
    # For each segment.
    on_reference: Flags
    lengths: Ints
    # For the links.
    link_keys: Ints  # The `link_key` of the two segment indexes of each link's arc. Sorted.
    arc_of_link: Ints  # For each link of the pileup; -1 if it is no arc.
    # For the whole.
    haplotype_depth: float
    reference_walks: list[Ints]  # As segment indexes.

    @classmethod
    def of(
        cls, augmented: Augmented, backbone: Backbone, pileup: Pileup, depth: float, ploidy: int
    ) -> Self:
        """`depth` is that of one haplotype."""
        lengths, on_reference = backbone.lengths, backbone.on_reference
        segments = np.arange(len(lengths))
        links = _usable_links(pileup, backbone, _MIN_SUPPORT * depth)
        is_new = augmented.is_new(forward_steps(links.sources), forward_steps(links.targets))
        reads = LinkCounts(*(column[links.numbers] for column in pileup.links))
        new_cost = _NEW_COST_IF_NOISY if pileup.error_rates.is_noisy else _NEW_COST
        costs = np.where(is_new, new_cost, _known_costs(links, on_reference))
        link_gains = _link_gains(reads, links, costs, len(segments), ploidy)

        segment_gains = _segment_gains(pileup, lengths, depth)
        # A long new allele was assembled from its reads, so that they lie on it proves nothing.
        is_assembled = augmented.is_new_segment & (lengths >= MIN_SV_LENGTH)
        segment_gains[is_assembled] = 0
        # Reads fall on every copy that the reference has, whether the sample has it or not.
        ambiguous_shares = pileup.ambiguous / np.maximum(pileup.aligned, 1)
        segment_gains[on_reference] *= 1 - ambiguous_shares[on_reference, np.newaxis]

        arc_of_link = np.full(len(pileup.links.sure), -1)
        arc_of_link[links.numbers] = len(segments) + np.arange(len(links.numbers))
        no_reads = np.zeros(len(segments), np.int64)
        return cls(
            tails=np.append(_start_point(segments), _end_point(links.sources)),
            heads=np.append(_end_point(segments), _start_point(links.targets)),
            gains=np.concatenate([segment_gains, link_gains]),
            reads=LinkCounts(*(np.append(no_reads, column) for column in reads)),
            on_reference=on_reference,
            lengths=lengths,
            link_keys=link_key(links.sources, links.targets),
            arc_of_link=arc_of_link,
            haplotype_depth=depth,
            reference_walks=backbone.walks,
        )

    @property
    def arc_count(self) -> int:
        return len(self.tails)

    def links_along(self, segments: Ints) -> Ints:
        """Return the arc of the link from each segment to the next, or -1 if there is none."""
        links = find_sorted(self.link_keys, link_key(segments[:-1], segments[1:]))
        return np.where(links >= 0, len(self.lengths) + links, -1)

    def reads_leaving(self) -> Ints:
        """Count the reads, sure or doubtful, on the links that leave each segment."""
        reads = np.bincount(_segment_at(self.tails), self.reads.sure + self.reads.doubtful)
        return reads.astype(np.int64)

    def likeliest_paths(self, ploidy: int) -> list[list[Ints]]:
        """Return, for each walk of the reference, the arcs of each of the sample's haplotypes.

        Reads fall on both copies of an exact duplication, whether the sample has it or not. So a
        long allele that hardly any reads lead into or out of is ruled out, and the paths are found
        again. That changes `gains` for good.
        """
        ends = [
            (_start_point(int(walk[0])), _end_point(int(walk[-1]))) for walk in self.reference_walks
        ]
        for _ in range(_MAX_ROUNDS):
            paths = best_paths(self.tails, self.heads, self.gains, ends, ploidy)
            unsupported = np.concatenate(
                [self._unsupported_links(path) for haplotypes in paths for path in haplotypes]
            )
            if not len(unsupported):
                break
            self.gains[unsupported] = _RULED_OUT
        return paths

    def _unsupported_links(self, path: Ints) -> Ints:
        """Return the links into and out of each long allele of a path, if both have few reads."""
        segments, links = segments_of(path), links_of(path)
        # An allele is a run of segments off the reference. Link i leads from segment i to i + 1.
        starts, ends = true_runs(~self.on_reference[segments])
        entries, exits = links[starts - 1], links[ends - 1]
        offsets = offsets_of(self.lengths[segments])
        is_long = offsets[ends] - offsets[starts] >= MIN_SV_LENGTH
        reads = np.maximum(self.reads.sure[entries], self.reads.sure[exits])
        is_unsupported = is_long & (reads < max(1, _MIN_SUPPORT * self.haplotype_depth))
        return np.append(entries[is_unsupported], exits[is_unsupported])


def segments_of(path: Ints) -> Ints:
    return path[::2]


def links_of(path: Ints) -> Ints:
    return path[1::2]


def forward_steps(segments: IntOrInts) -> IntOrInts:
    """Turn segment indexes into the graph's steps."""
    return step_of(segments + 1, False)


def _start_point(segment: IntOrInts) -> IntOrInts:
    return 2 * segment


def _end_point(segment: IntOrInts) -> IntOrInts:
    return 2 * segment + 1


def _segment_at(points: Ints) -> Ints:
    return points // 2


def _usable_links(pileup: Pileup, backbone: Backbone, fewest_reads: float) -> _Links:
    """Choose the links that run forwards, between the two ends of one walk of the reference."""
    reference_lengths = np.where(backbone.on_reference, backbone.lengths, 0)
    # The pileup's links join vertices. Those of the forward strand are the segment indexes, and
    # those of the reverse strand are higher, so no link to or from them passes these tests.
    strands = pileup.strands
    vertex_count = 2 * len(reference_lengths)
    sources = np.repeat(np.arange(vertex_count), np.diff(strands.first_links))
    targets = strands.links[:, TARGET]
    furthest_target = np.zeros(vertex_count, np.int64)
    for walk in backbone.walks:
        furthest_target[walk[0] : walk[-1]] = walk[-1]
    numbers = np.flatnonzero((sources < targets) & (targets <= furthest_target[sources]))

    reference_before = offsets_of(reference_lengths)
    skipped = reference_before[targets[numbers]] - reference_before[sources[numbers] + 1]
    # A long deletion needs reads of its own, or else it would be called wherever there are few.
    is_kept = (skipped < MIN_SV_LENGTH) | (pileup.links.sure[numbers] >= max(1, fewest_reads))
    numbers = numbers[is_kept]
    return _Links(numbers, sources[numbers], targets[numbers], skipped[is_kept])


def _known_costs(links: _Links, on_reference: Flags) -> Floats:
    """Return minus the log of each link's prior, if it is known. The reference's cost nothing."""
    is_reference = on_reference[links.sources] & on_reference[links.targets] & (links.skipped == 0)
    return np.where(is_reference, 0.0, _KNOWN_COST)


def _link_gains(
    reads: LinkCounts, links: _Links, costs: Floats, segment_count: int, ploidy: int
) -> Floats:
    leaving = np.bincount(links.sources, reads.weight, segment_count)
    entering = np.bincount(links.targets, reads.weight, segment_count)
    # The depth just after a segment: the reads on all links that leave it or jump over it.
    depth_after = np.cumsum(leaving - entering) / UNIT
    evidence = np.column_stack([_first_evidence(reads), reads.second_evidence / UNIT])
    gains: Floats = _LINK_WEIGHT * (evidence - depth_after[links.sources, None] / ploidy)
    gains[:, FIRST_COPY] -= costs
    # The search for paths needs a second gain that is not above the first.
    gains[:, SECOND_COPY] = gains.min(axis=1)
    return gains


def _first_evidence(reads: LinkCounts) -> Floats:
    """Sum the evidence of both strands, but allow for either to have a systematic error."""
    reverse = reads.first_evidence_reverse / UNIT
    forward = reads.first_evidence / UNIT - reverse
    if_reverse_errs = forward + _EVIDENCE_IN_STRAND_ERROR * reads.reverse
    if_forward_errs = reverse + _EVIDENCE_IN_STRAND_ERROR * (reads.sure - reads.reverse)
    if_either_errs = np.minimum(if_reverse_errs, if_forward_errs) + _STRAND_ERROR_COST
    evidence: Floats = np.minimum(forward + reverse, if_either_errs)
    return evidence


def _segment_gains(pileup: Pileup, lengths: Ints, depth: float) -> Floats:
    """Return a row for each: how its log likelihood rises from 0 to 1 haplotype, and 1 to 2."""
    reads = pileup.aligned / pileup.read_length
    rates = depth * lengths / pileup.read_length
    noise = _SEGMENT_NOISE
    log_ratios = np.log([(1 + noise) / noise, (2 + noise) / (1 + noise)])
    gains: Floats = reads[:, None] * log_ratios - rates[:, None]
    return gains


def haplotype_depth(pileup: Pileup, backbone: Backbone, ploidies: Ints) -> float:
    """Return the median depth of one haplotype, over the reference's segments that have reads.

    `ploidies` has an item for each segment of the reference.
    """
    lengths = backbone.lengths[backbone.segments]
    depths = pileup.aligned[backbone.segments] / lengths / ploidies
    has_reads = depths > 0
    if not has_reads.any():
        return 0.0
    return float(weighted_median(depths[has_reads], lengths[has_reads]))
