"""Adding up the evidence of mapped reads for each segment and link of a graph.

A segment counts the read bases that are aligned to it, and a link the fragments that cross it. A
read that ends just past a link is poor evidence for it. So is one whose end fits another walk as
well, and one that differs from the graph right at the link. Such a crossing is *doubtful*.

    graph    A C G T A -> C C G T A
    read       C G T A    C C G         a sure crossing
    read     A C G T A    C C           a doubtful one: it has fewer than 3 bases on one side

A sure crossing with the noise n (`noise.py`) is (1 + n) / n times as likely if one haplotype takes
the link than if none does, and (2 + n) / (1 + n) times as likely again if both do. The logs of
those ratios are its *evidence*. A read that may belong elsewhere counts as a part of a read.
"""

from typing import NamedTuple

import numpy as np

from haploom.arrays import Bases, Flags, Ints, Text
from haploom.formats.reads import PHRED_OFFSET, Reads
from haploom.genotyping.noise import ErrorRates, error_chance, noise_at_link
from haploom.jit import inline_kernel, kernel
from haploom.mapping import hits
from haploom.mapping.batches import both_strands
from haploom.mapping.hits import Hits, blocks_of, walk_of
from haploom.mapping.strands import (
    TARGET,
    Strands,
    link_between,
    other_vertex,
    segment_of,
    vertex_length,
)
from haploom.sequence.lengths import MIN_SV_LENGTH

# Sums are kept as whole numbers of this part of 1, so that the order of the reads cannot matter.
UNIT = 1000
# The mapping quality of a hit that is not to be counted.
IGNORED = -1
# For a sure crossing, a read has this many bases in its alignment on both sides of the link.
_MARGIN = 3
# What a read counts for if its mapping quality is 0.
_LEAST_WEIGHT = 0.25
# Up to this mapping quality, a read is as likely to belong elsewhere.
_AMBIGUOUS_QUALITY = 3
# The columns of a table of crossings.
_FRAGMENT, _LINK = range(2)


class LinkCounts(NamedTuple):
    """Each array has an item for each link. All but `doubtful` are of the sure crossings."""

    sure: Ints
    doubtful: Ints
    reverse: Ints  # Those by reads of the reverse strand.
    mapping_qualities: Ints  # Their sum.
    # These are in UNITs.
    weight: Ints
    first_evidence: Ints
    first_evidence_reverse: Ints
    second_evidence: Ints


class _Batch(NamedTuple):
    hit_data: Ints
    hit_offsets: Ints
    mapping_qualities: Ints  # For each hit.
    bases: Bases
    base_offsets: Ints
    qualities: Text
    quality_offsets: Ints
    fragments: Ints  # For each read, a number that no fragment of an earlier batch had.


class Pileup:
    """The sums over all hits that were added.

    Links are numbered as in `strands`, which has each of them once for either strand. The reads of
    both strands are counted on the one with the lower source vertex. For a link between two forward
    segments, that is the forward one.
    """

    def __init__(self, strands: Strands, rates: ErrorRates) -> None:
        self.strands = strands
        self.aligned = np.zeros(len(strands.lines) // 2, np.int64)  # Read bases on each segment.
        # Of those, the bases of reads that fit another place about as well.
        self.ambiguous = np.zeros_like(self.aligned)
        self.links = LinkCounts(*np.zeros((len(LinkCounts._fields), len(strands.links)), np.int64))
        self.error_rates = rates
        self._is_at_indel = _links_at_indels(strands)
        self._last_fragments = np.full(len(strands.links), -1)
        self._reads = 0
        self._alignments = 0
        self._columns = 0

    @property
    def read_length(self) -> float:
        """The mean number of columns in an alignment, and at least 1."""
        return max(1, self._columns / max(1, self._alignments))

    def add(self, reads: Reads, found: Hits, mapping_qualities: Ints) -> Ints:
        """Count a batch's hits. Returns a row for each sure crossing: its fragment and link."""
        columns = found.fields[mapping_qualities != IGNORED, hits.COLUMNS]
        self._alignments += len(columns)
        self._columns += int(columns.sum())
        fragments = self._reads + np.arange(len(reads)) // (2 if reads.paired else 1)
        self._reads += len(reads)
        qualities = (
            Reads.unnamed(reads.bases).qualities if self.error_rates.is_noisy else reads.qualities
        )
        batch = _Batch(
            found.data,
            found.offsets,
            mapping_qualities,
            reads.bases.data,
            reads.bases.offsets,
            qualities.data,
            qualities.offsets,
            fragments,
        )
        marks = self._is_at_indel, self._last_fragments
        bases = self.aligned, self.ambiguous
        return _add(self.strands, batch, self.error_rates, marks, bases, self.links)


def _links_at_indels(strands: Strands) -> Flags:
    """Flag the links of both alleles of each small indel.

    One link of an indel jumps in the linear coordinates (`mapping/cover.py`). The others share its
    source or its target, or lead to its source.
    """
    sources = np.repeat(np.arange(len(strands.lines)), np.diff(strands.first_links))
    targets = strands.links[:, TARGET]
    source_ends = strands.lines[sources] + np.diff(strands.bounds)[sources]
    jumps = abs(strands.lines[targets] - source_ends)
    is_indel = (jumps > 0) & (jumps < MIN_SV_LENGTH)
    indel_sources, indel_targets = sources[is_indel], targets[is_indel]
    inserted = indel_sources[strands.lines[indel_targets] < source_ends[is_indel]]
    return np.isin(sources, indel_sources) | np.isin(targets, np.append(indel_targets, inserted))


@kernel
def _add(
    strands: Strands,
    batch: _Batch,
    rates: ErrorRates,
    marks: tuple[Flags, Ints],
    segment_bases: tuple[Ints, Ints],
    counts: LinkCounts,
) -> Ints:
    """Add hits to `aligned` and `counts`, and return the table of their sure crossings.

    `marks` says for each link whether it is at an indel, and which fragment crossed it last. A hit
    is read as its blocks: the stretches that are aligned without gaps inside one vertex.
    """
    is_at_indel, last_fragments = marks
    aligned, ambiguous = segment_bases
    crossings = np.empty((len(batch.hit_data), 2), np.int64)
    count = 0
    for number, mapping_quality in enumerate(batch.mapping_qualities):
        if mapping_quality == IGNORED:
            continue
        hit = batch.hit_data[batch.hit_offsets[number] : batch.hit_offsets[number + 1]]
        read = hit[hits.READ]
        bases = batch.bases[batch.base_offsets[read] : batch.base_offsets[read + 1]]
        query = both_strands(bases).reverse if hit[hits.REVERSE] else bases
        qualities = batch.qualities[batch.quality_offsets[read] : batch.quality_offsets[read + 1]]
        walk = walk_of(hit)
        at = 0
        for block in blocks_of(hit):
            offset, vertex, _, length = block
            aligned[segment_of(strands, vertex)] += length
            if mapping_quality <= _AMBIGUOUS_QUALITY:
                ambiguous[segment_of(strands, vertex)] += length
            # Several links lead to the block if the read has a deletion of whole segments.
            while walk[at] != vertex:
                source, target = walk[at], walk[at + 1]
                link, is_flipped = _counted_link(strands, source, target)
                at += 1
                if last_fragments[link] == batch.fragments[read]:
                    continue  # Its mate overlaps it, and has been counted.
                if not _is_sure(strands, hit, query, offset, source, target):
                    counts.doubtful[link] += 1
                    continue
                noise = noise_at_link(
                    rates,
                    _base_error(strands, hit, qualities, offset, source, target),
                    error_chance(mapping_quality),
                    _homopolymer(query, offset) if is_at_indel[link] else 0,
                )
                _add_crossing(counts, link, hit[hits.REVERSE] != is_flipped, mapping_quality, noise)
                last_fragments[link] = batch.fragments[read]
                crossings[count, _FRAGMENT] = batch.fragments[read]
                crossings[count, _LINK] = link
                count += 1
    return crossings[:count].copy()


@inline_kernel
def _counted_link(strands: Strands, source: int, target: int) -> tuple[int, bool]:
    """Return a link on the strand on which its source is lower, and whether that is the other."""
    if source > other_vertex(strands, target):
        flipped_source, flipped_target = (
            other_vertex(strands, target),
            other_vertex(strands, source),
        )
        return link_between(strands, flipped_source, flipped_target), True
    return link_between(strands, source, target), False


@inline_kernel
def _is_sure(
    strands: Strands, hit: Ints, query: Bases, offset: int, source: int, target: int
) -> bool:
    """Judge the crossing of a link, after which the query goes on at `offset`."""
    first_sure = max(hit[hits.SURE_START] + 1, hit[hits.QUERY_START] + _MARGIN)
    last_sure = min(hit[hits.SURE_END] - 1, hit[hits.QUERY_END] - _MARGIN)
    return bool(
        first_sure <= offset <= last_sure
        and query[offset - 1] == strands.bases[strands.bounds[source + 1] - 1]
        and query[offset] == strands.bases[strands.bounds[target]]
    )


@inline_kernel
def _base_error(
    strands: Strands, hit: Ints, qualities: Text, offset: int, source: int, target: int
) -> float:
    """Return the error rate of a SNP's own base, or else of the worse base at a link, if known."""
    if not len(qualities):
        return 0.0
    in_query_order = qualities[::-1] if hit[hits.REVERSE] else qualities[::1]
    before, after = in_query_order[offset - 1], in_query_order[offset]
    quality = min(before, after)
    leaves_snp = vertex_length(strands, source) == 1
    if leaves_snp != (vertex_length(strands, target) == 1):
        quality = before if leaves_snp else after
    return error_chance(int(quality) - PHRED_OFFSET)


@kernel
def _homopolymer(query: Bases, offset: int) -> int:
    """Measure the run of one base that has `offset`. Indels lie at the left end of their run."""
    start, end = offset, offset + 1
    while start > 0 and query[start - 1] == query[offset]:
        start -= 1
    while end < len(query) and query[end] == query[offset]:
        end += 1
    return end - start


@inline_kernel
def _add_crossing(
    counts: LinkCounts, link: int, is_reverse: bool, mapping_quality: int, noise: float
) -> None:
    weight = UNIT * max(_LEAST_WEIGHT, 1 - error_chance(mapping_quality))
    first_evidence = int(weight * np.log((1 + noise) / noise))
    counts.sure[link] += 1
    counts.mapping_qualities[link] += mapping_quality
    counts.weight[link] += int(weight)
    counts.first_evidence[link] += first_evidence
    counts.second_evidence[link] += int(weight * np.log((2 + noise) / (1 + noise)))
    if is_reverse:
        counts.reverse[link] += 1
        counts.first_evidence_reverse[link] += first_evidence
