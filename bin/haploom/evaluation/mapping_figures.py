"""Measures that come from mapping to a graph: of a sample's reads, and of its assembly."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from haploom.align.base.cigar import MATCH, MISMATCH, length_of, operation_of
from haploom.core.arrays import Bases, Flags, Ints, ranges
from haploom.core.bases import N, reverse_complement
from haploom.core.kernels.jit import kernel
from haploom.formats.reads.read_batches import Reads
from haploom.mapping import hits
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import Hits, blocks_of
from haploom.mapping.mapper import map_stream
from haploom.mapping.strands import Strands, other_position

# A read maps uniquely if it has at least this identity and this mapping quality.
_UNIQUE_IDENTITY = 0.95
_UNIQUE_QUALITY = 30


def mapping_figures(index: GraphIndex, batches: Iterable[Reads], threads: int) -> dict[str, float]:
    """Map reads, and summarise their primary hits.

    A hit's identity is its matches over its columns and clipped bases, and it is perfect if that is
    1. `mapped`, `perfect` and `unique` are shares of all reads. The rates are per aligned base, and
    count a gap of any length once. The means are over the mapped reads.
    """
    totals: Counter[str] = Counter()
    for batch_totals in map_stream(index, batches, threads, _totals_of_batch):
        totals.update(batch_totals)
    reads = totals["reads"]
    mapped = max(1, totals["mapped"])
    aligned = max(1, totals["aligned"])
    return {
        "reads": reads,
        "mapped": totals["mapped"] / reads,
        "perfect": totals["perfect"] / reads,
        "unique": totals["unique"] / reads,
        "substitution_rate": totals["substitutions"] / aligned,
        "indel_rate": totals["indels"] / aligned,
        "mean_identity": totals["identity"] / mapped,
        "mean_score": totals["score"] / mapped / hits.SCORE_UNIT,
    }


def _totals_of_batch(reads: Reads, found: Hits) -> dict[str, float]:
    """Sum up, over a batch's primary hits, all that `mapping_figures` divides."""
    is_primary = found.fields[:, hits.SUPPLEMENTARY] == 0
    fields = found.fields[is_primary]
    clipped = fields[:, hits.READ_LENGTH] - fields[:, hits.QUERY_END] + fields[:, hits.QUERY_START]
    identity = fields[:, hits.MATCHES] / (fields[:, hits.COLUMNS] + clipped)
    is_unique = (identity >= _UNIQUE_IDENTITY) & (fields[:, hits.QUALITY] >= _UNIQUE_QUALITY)

    # In a hit, the CIGAR comes after the fields and the walk's vertices.
    cigar_starts = found.offsets[:-1][is_primary] + hits.FIELDS + fields[:, hits.VERTICES]
    codes = found.data[ranges(cigar_starts, fields[:, hits.OPERATIONS])]
    operations = operation_of(codes)
    lengths = length_of(codes)
    is_mismatch = operations == MISMATCH
    is_aligned = is_mismatch | (operations == MATCH)
    return {
        "reads": len(reads),
        "mapped": len(fields),
        "perfect": int(np.sum(identity == 1)),
        "unique": int(is_unique.sum()),
        "aligned": int(lengths[is_aligned].sum()),
        "substitutions": int(lengths[is_mismatch].sum()),
        "indels": int(np.sum(~is_aligned)),
        "identity": float(identity.sum()),
        "score": int(fields[:, hits.SCORE].sum()),
    }


def assembly_agreement(
    index: GraphIndex, contigs: Iterable[Reads], threads: int
) -> dict[str, float]:
    """Map a sample's assembly to a graph, and measure how many bases of each match the other.

    Precision is the share of the graph's bases that some contig matches, and recall the share of
    the contigs' bases that match the graph. N is left out of both.
    """
    strands = index.strands
    forward_strand = strands.bases[: len(strands.bases) // 2]
    matched_on_graph = np.zeros(len(forward_strand), np.bool_)
    contig_bases = 0
    matched_contig_bases = 0
    mapped = map_stream(index, contigs, threads, lambda batch, found: (batch, found))
    for batch, found in mapped:
        matched_on_batch = np.zeros(len(batch.bases.data), np.bool_)
        for hit in found:
            contig = hit[hits.READ]
            bases = batch.bases[contig]
            query = reverse_complement(bases) if hit[hits.REVERSE] else bases
            matched_on_contig = matched_on_batch[batch.bases.offsets[contig] :]
            _mark_matches(strands, hit, query, matched_on_contig, matched_on_graph)
        contig_bases += int(np.sum(batch.bases.data != N))
        matched_contig_bases += int(matched_on_batch.sum())
    graph_bases = int(np.sum(forward_strand != N))
    return {
        "precision": int(matched_on_graph.sum()) / max(1, graph_bases),
        "recall": matched_contig_bases / max(1, contig_bases),
    }


@kernel
def _mark_matches(
    strands: Strands, hit: Ints, query: Bases, on_contig: Flags, on_graph: Flags
) -> None:
    """Set the flags of the bases that match in one hit of a contig.

    `query` is the strand of the contig that the hit aligns. `on_contig` starts with a flag for each
    base of the contig as it was given, and `on_graph` has one for each base of the forward strand.
    """
    for block in blocks_of(hit):
        query_start, _, graph_start, length = block
        for offset in range(length):
            at = query_start + offset
            position = graph_start + offset
            if query[at] == strands.bases[position] and query[at] != N:
                on_contig[len(query) - 1 - at if hit[hits.REVERSE] else at] = True
                on_graph[min(position, other_position(strands, position))] = True
