"""Two genomes of a build, opened for lifting: their alignment, and their bases."""

from functools import lru_cache

import numpy as np

from haploom.core.arrays import Bases, ranges
from haploom.core.bases import COMPLEMENTS
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.lifting.intervals import PLACES_KEPT, Lifter, Place, stretches_of
from haploom.lifting.walk_alignment import Visits, align_walks
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, Genome
from haploom.results.indexed_graph import open_indexed_graph
from haploom.results.spelling import Speller

# Features are taken along the source, so a few spelled contigs are enough to keep.
_CONTIGS_KEPT = 4


class GenomePair:
    """Bases are read only when they are first asked for."""

    def __init__(self, folder: Folder, source: Genome, target: Genome) -> None:
        self._source, self._target = source, target
        contigs = Contigs(folder, source), Contigs(folder, target)
        with open_indexed_graph(folder) as graph:
            visits = Visits.of(graph, source, contigs[0]), Visits.of(graph, target, contigs[1])
        self.lifter = Lifter(align_walks(*visits), *contigs)
        self.identity = lru_cache(PLACES_KEPT)(self._identity)
        self._contig = lru_cache(_CONTIGS_KEPT)(Speller(folder).contig)

    def source_bases(self, place: Place) -> Bases:
        return self._bases(self._source, place)

    def target_bases(self, place: Place) -> Bases:
        """They are those of the contig's forward strand."""
        return self._bases(self._target, place)

    def _identity(self, given: Place, lifted: Place) -> float:
        """Return the equal aligned bases, as a share of the longer of the two places."""
        if not given.length:
            return 1.0
        blocks = self.lifter.blocks_between(given, lifted)
        # A longer block is a shared segment, and so has no difference.
        is_short = blocks.lengths < MIN_SV_LENGTH
        starts, target_starts, lengths, is_reverse = blocks.take(is_short)
        into = ranges(np.zeros_like(lengths), lengths)
        is_turned = np.repeat(is_reverse, lengths)
        from_low_end = np.where(is_turned, np.repeat(lengths, lengths) - 1 - into, into)
        own = self.source_bases(given)[np.repeat(starts - given.start, lengths) + into]
        other = self.target_bases(lifted)[
            np.repeat(target_starts - lifted.start, lengths) + from_low_end
        ]
        differing = np.count_nonzero(own != np.where(is_turned, COMPLEMENTS[other], other))
        return float(blocks.lengths.sum() - differing) / max(given.length, lifted.length)

    def _bases(self, genome: Genome, place: Place) -> Bases:
        contig = self._contig(genome.number, place.contig)
        if place.end <= len(contig):
            return contig[place.start : place.end]
        return np.concatenate(
            [contig[start:end] for start, end, _ in stretches_of(place, len(contig))]
        )


def identity_text(identity: float) -> str:
    """It is rounded down, so that only equal sequences get 1."""
    return f"{int(identity * 10_000 + 1e-9) / 10_000:.4f}"
