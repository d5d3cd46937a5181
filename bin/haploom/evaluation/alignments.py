"""How well reads map, and how well an assembly matches a graph."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from haploom.align.cigar import INSERTION, MISMATCH
from haploom.arrays import Bases, Flags, Ints, ranges
from haploom.formats.reads import Reads
from haploom.jit import kernel
from haploom.mapping import hits
from haploom.mapping.hits import Hits, blocks_of
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_stream
from haploom.mapping.strands import Strands, other_position
from haploom.sequence.bases import N, reverse_complement

_UNIQUE_IDENTITY, _UNIQUE_QUALITY = 0.95, 30


def mapping_figures(
    index: GraphIndex, batches: Iterable[Reads], paired: bool, threads: int
) -> dict[str, float]:
    """Of each read's primary hit. Identity is its matches over its columns and clipped bases."""
    totals: Counter[str] = Counter()
    for counted in map_stream(index, batches, paired, threads, _tally):
        totals.update(counted)
    reads, mapped, aligned = totals["reads"], max(1, totals["mapped"]), max(1, totals["aligned"])
    return {
        "reads": reads,
        **{name: totals[name] / reads for name in ("mapped", "perfect", "unique")},
        "substitution_rate": totals["substitutions"] / aligned,
        "indel_rate": totals["indels"] / aligned,
        "mean_identity": totals["identity"] / mapped,
        "mean_score": totals["score"] / mapped / hits.SCORE_UNIT,
    }


def _tally(reads: Reads, found: Hits) -> dict[str, float]:
    is_primary = found.fields[:, hits.SUPPLEMENTARY] == 0
    fields = found.fields[is_primary]
    starts = found.offsets[:-1][is_primary] + hits.FIELDS + fields[:, hits.VERTICES]
    cigars = found.data[ranges(starts, fields[:, hits.OPERATIONS])]
    clipped = fields[:, hits.READ_LENGTH] - fields[:, hits.QUERY_END] + fields[:, hits.QUERY_START]
    identity = fields[:, hits.MATCHES] / (fields[:, hits.COLUMNS] + clipped)
    return {
        "reads": len(reads),
        "mapped": len(fields),
        "perfect": int(np.sum(identity == 1)),
        "unique": int(
            np.sum((identity >= _UNIQUE_IDENTITY) & (fields[:, hits.QUALITY] >= _UNIQUE_QUALITY))
        ),
        "aligned": int((cigars >> 2)[cigars & 3 < INSERTION].sum()),
        "substitutions": int((cigars >> 2)[cigars & 3 == MISMATCH].sum()),
        "indels": int(np.sum(cigars & 3 >= INSERTION)),
        "identity": float(identity.sum()),
        "score": int(fields[:, hits.SCORE].sum()),
    }


def assembly_agreement(
    index: GraphIndex, contigs: Iterable[Reads], threads: int
) -> dict[str, float]:
    """The shares of the graph's bases and of the contigs' that match. N is left out."""
    strands, matched, total = index.strands, 0, 0
    is_matched = np.zeros(len(strands.bases) // 2, np.bool_)
    for reads, found in map_stream(index, contigs, False, threads, lambda *both: both):
        own = np.zeros(len(reads.bases.data), np.bool_)
        for first, last in zip(found.offsets[:-1], found.offsets[1:], strict=True):
            hit = found.data[first:last]
            bases, marks = reads.bases[hit[hits.READ]], own[reads.bases.offsets[hit[hits.READ]] :]
            _mark(
                strands,
                hit,
                reverse_complement(bases) if hit[hits.REVERSE] else bases,
                marks,
                is_matched,
            )
        matched, total = matched + int(own.sum()), total + int(np.sum(reads.bases.data != N))
    known = int(np.sum(strands.bases[: len(is_matched)] != N))
    return {"precision": int(is_matched.sum()) / max(1, known), "recall": matched / max(1, total)}


@kernel
def _mark(strands: Strands, hit: Ints, query: Bases, on_query: Flags, on_graph: Flags) -> None:
    for block in blocks_of(hit):
        for offset in range(block[hits.LENGTH]):
            q, position = block[0] + offset, block[2] + offset
            if query[q] == strands.bases[position] and query[q] != N:
                on_query[len(query) - 1 - q if hit[hits.REVERSE] else q] = True
                on_graph[min(position, other_position(strands, position))] = True
