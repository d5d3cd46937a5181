"""Recognising the reads of other loci, given the rest of the genome as a *decoy*.

A fragment belongs to the decoy if it aligns better there than to the graph. A tie goes to the
graph. So the decoy may be the whole genome, with the graph's own locus in it.
"""

import numpy as np

from haploom.core.arrays import Flags, Ints
from haploom.formats.reads.read_batches import Reads
from haploom.mapping import hits
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.hits import Hits
from haploom.mapping.mapper import map_one_batch
from haploom.mapping.screening import may_be_on_target


def belong_to_decoy(decoy: GraphIndex, reads: Reads, found: Hits) -> Flags:
    """Flag the reads of the decoy's fragments. `found` has their hits in the graph."""
    size = 2 if reads.paired else 1
    fields = found.fields
    scores = _fragment_sums(reads, fields, fields[:, hits.SCORE])
    matches = _fragment_sums(reads, fields, fields[:, hits.MATCHES])
    lengths = np.repeat(reads.bases.lengths.reshape(-1, size).sum(axis=1), size)
    belongs = np.zeros(len(reads), np.bool_)

    # Those without a hit are only told from new sequence, for which their k-mers are enough.
    unmapped = np.flatnonzero(scores == 0)
    bases = reads.bases.take(unmapped)
    belongs[unmapped] = may_be_on_target(
        decoy.strands, decoy.seeds, bases.data, bases.offsets, reads.paired
    )

    imperfect = np.flatnonzero((scores > 0) & (matches < lengths))
    suspects = reads.take(imperfect)
    rivals = map_one_batch(decoy, suspects, found.longest_fragment).fields
    if reads.paired:
        # The mate of a read beside a new mobile element fits elsewhere, but the pair does not.
        rivals = rivals[rivals[:, hits.FRAGMENT] > 0]
    belongs[imperfect] = _fragment_sums(suspects, rivals, rivals[:, hits.SCORE]) > scores[imperfect]
    return belongs


def _fragment_sums(reads: Reads, fields: Ints, values: Ints) -> Ints:
    """Sum a value of each hit over its fragment, and give that to each of the fragment's reads."""
    size = 2 if reads.paired else 1
    sums = np.bincount(fields[:, hits.READ] // size, values, len(reads) // size)
    return np.repeat(sums.astype(np.int64), size)
