"""What the report says of the genomes together: their tree and distances, and their pieces.

Two limits keep this a small part of any build. The cost of a tree grows with the cube of the
genomes, so beyond `MAX_GENOMES` some are chosen. The memory grows with the SNPs, so beyond
`MAX_SNPS` they are counted in windows that are spread evenly over the reference.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.covers import NOTHING, Cover, in_any, in_both, in_first_only, size_of
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.store import SequenceStore
from haploom.exporting.core_rows import Row
from haploom.formats.genomes.fasta import fasta_records
from haploom.report.accessory import Piece, pieces_of_reference, pieces_off_reference
from haploom.report.accessory_stretches import Stretch, are_chromosomes, least_length
from haploom.report.figures import HaplotypeFigures
from haploom.report.relatedness import Relatedness, relatedness
from haploom.results.folder import REFERENCE_FASTA, Folder

MAX_GENOMES = 1500
# Of all genomes together, against the reference. A dozen human haplotypes have about as many.
MAX_SNPS = 50_000_000
_WINDOWS = 1000


class Cohort(NamedTuple):
    # The numbers of the chosen genomes, where the reference is 0. All else counts along this list.
    genomes: list[int]
    counted_share: float  # Of the reference, in which SNPs are counted.
    related: Relatedness | None
    pieces: list[Piece]

    def order(self) -> list[int]:
        """List the leaves of the tree from top to bottom, and then the genomes that it lacks."""
        related = self.related
        leaves = [related.members[leaf] for leaf in related.tree.leaves()] if related else []
        return [*leaves, *sorted(set(range(len(self.genomes))) - set(leaves))]

    def nearest(self) -> dict[int, tuple[int, int]]:
        """By the numbers of all genomes: the nearest other in the tree, and the SNPs to it."""
        pairs = self.related.nearest().items() if self.related else ()
        return {self.genomes[own]: (self.genomes[other], snps) for own, (other, snps) in pairs}


def cohort_of(
    folder: Folder,
    reference: SequenceStore,
    chains_of: Callable[[int], Chains],
    haplotypes: Sequence[HaplotypeFigures],
    unknown: Sequence[Cover],
    stretches: Sequence[Stretch],
) -> Cohort:
    """`chains_of` opens a genome's settled chains, and `unknown` has an item for each genome."""
    total = len(haplotypes) + 1
    genomes = np.linspace(0, total - 1, min(total, MAX_GENOMES)).round().astype(int).tolist()
    chosen = (haplotypes[genome - 1] for genome in genomes[1:])
    share = min(1.0, MAX_SNPS / max(1, sum(own.snps for own in chosen)))
    windows = _windows(len(reference.bases), share)

    # The pipeline gives this stage a store without bases.
    records = fasta_records(folder.file(REFERENCE_FASTA), as_stored=True)
    first = Row.of_reference(chunks for _, chunks in records)
    shortest = least_length(size_of(first.occupied))
    rows = [first.within(windows)]
    lacked = [NOTHING]
    chromosomes = np.flatnonzero(are_chromosomes(reference.lengths))
    origins = reference.starts[chromosomes]
    known = in_both(first.covered, (origins, origins + reference.lengths[chromosomes]))
    for genome in genomes[1:]:
        row = Row.of_haplotype(chains_of(genome), first)
        rows.append(row.within(windows)._replace(occupied=NOTHING))
        starts, ends = in_first_only(known, in_any(row.occupied, unknown[genome]))
        is_long = ends - starts >= MIN_SV_LENGTH
        lacked.append((starts[is_long], ends[is_long]))
    pieces = [
        *pieces_off_reference(stretches, genomes, reference, chains_of),
        *pieces_of_reference(lacked, [unknown[own] for own in genomes], reference, shortest),
    ]
    return Cohort(genomes, share, relatedness(rows), pieces)


def _windows(length: int, share: float) -> Cover:
    bounds = np.linspace(0, length, min(length, _WINDOWS) + 1).astype(np.int64)
    return in_any((bounds[:-1], bounds[:-1] + np.ceil(share * np.diff(bounds)).astype(np.int64)))
