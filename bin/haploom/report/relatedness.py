"""How the genomes are related: their SNP distances in the core, and a tree.

The distances are those of `export --format distances`. If a few incomplete genomes make the core
small, it is widened as that command's warning suggests, and some genomes then lack some columns.

Such distances do not fit a tree. Beside a reference that is 20,000 SNPs away, a draft that lacks 1%
of the columns is 200 SNPs nearer to it, which drowns the few SNPs within an outbreak. So for the
tree, a genome takes the columns that it lacks from its nearest relatives.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Ints, distinct
from haploom.core.covers import Cover, in_both, in_first_only, is_covered, size_of
from haploom.exporting.core_alignment import Coverage
from haploom.exporting.core_rows import Row
from haploom.exporting.distances import Distances
from haploom.report.tree import Tree

# Relatives are asked in the order of their distance, but ever more of them are passed over. So a
# column that a whole clade lacks costs few questions.
_RELATIVES_ASKED = 30


class Relatedness(NamedTuple):
    core_share: float
    core_columns: int
    # The numbers of the rows that cover over half of the core, so that any two can be compared.
    # The distances and the tree are of these alone.
    members: list[int]
    distances: Distances
    tree: Tree

    def median_distance(self) -> float:
        """Of the pairs that differ at all."""
        differences = self.distances.differences
        return float(np.median(differences[differences > 0])) if differences.any() else 0

    def nearest(self) -> dict[int, tuple[int, int]]:
        """Give each member its nearest other one, and the SNPs between them."""
        found = {}
        for index, member in enumerate(self.members):
            other = _by_distance(self.distances, index)[0]
            found[member] = self.members[other], int(self.distances.differences[index, other])
        return found


def relatedness(rows: Sequence[Row]) -> Relatedness | None:
    """Return None if no two genomes can be compared."""
    coverage = Coverage(rows)
    share = coverage.mending_share() if coverage.is_small(coverage.core(1.0)) else 1.0
    core = coverage.core(share)
    members = [
        number
        for number, row in enumerate(rows)
        if 2 * size_of(in_both(row.covered, core)) > size_of(core)
    ]
    if len(members) < 2:
        return None
    rows = [rows[number] for number in members]
    distances = complete = Distances.between(rows, core)
    if distances.compared.min() < size_of(core):
        filled = [_filled(rows, index, core, distances) for index in range(len(rows))]
        complete = Distances.between(filled, core)
    return Relatedness(share, size_of(core), members, distances, Tree.of(complete.differences))


def _by_distance(distances: Distances, index: int) -> Ints:
    """Order the other rows by the share of the compared columns in which they differ from one."""
    compared = distances.compared[index]
    order = np.lexsort((-compared, distances.differences[index] / compared))
    others: Ints = order[order != index]
    return others


def _filled(rows: Sequence[Row], index: int, core: Cover, distances: Distances) -> Row:
    """Return a row that covers the whole core. What no relative has is as in the reference."""
    relatives = _by_distance(distances, index)
    ranks = distinct(np.geomspace(1, len(relatives), _RELATIVES_ASKED).round().astype(np.int64))
    row = rows[index]
    missing = in_first_only(core, row.covered)
    snps, bases = [row.snps], [row.snp_bases]
    for relative in map(rows.__getitem__, relatives[ranks - 1].tolist()):
        if not size_of(missing):
            break
        is_taken = is_covered(missing, relative.snps)
        snps.append(relative.snps[is_taken])
        bases.append(relative.snp_bases[is_taken])
        missing = in_first_only(missing, relative.covered)
    order = np.concatenate(snps).argsort()
    return Row(core, core, np.concatenate(snps)[order], np.concatenate(bases)[order])
