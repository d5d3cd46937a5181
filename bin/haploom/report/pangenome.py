"""The graph as a pangenome: its core, shell and private sequence, and how it grows.

All follows from `bases_by_carriers` in summary.json, whose item i has the bases that i + 1 genomes
have. The reference counts as a genome.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# Sequence is core if this share of the genomes have it, so that one draft's gaps count for little.
CORE_PERCENT = 95


class Composition(NamedTuple):
    """Bases of the graph. Private ones are in one genome, and the shell is all that is neither."""

    core: int
    shell: int
    private: int


class Growth(NamedTuple):
    """Item i is the mean, over all ways to choose i + 1 genomes, of the bases that they have."""

    in_any: NDArray[np.float64]
    in_all: NDArray[np.float64]


def least_core_carriers(genome_count: int) -> int:
    return max(2, -(-CORE_PERCENT * genome_count // 100))


def composition(bases_by_carriers: Sequence[int]) -> Composition:
    first_core = least_core_carriers(len(bases_by_carriers)) - 1
    core = sum(bases_by_carriers[first_core:])
    return Composition(core, sum(bases_by_carriers[1:first_core]), bases_by_carriers[0])


def growth(bases_by_carriers: Sequence[int]) -> Growth:
    """Draw the genomes one by one, and follow the chance that none, or all, have a base.

    Of 4 genomes, let 3 have a base. The first that is drawn has it with a chance of 3/4, and the
    second then with 2/3. So half of all pairs have it twice, and as 1/4 * 0/3 is 0, none lacks it.
    """
    bases = np.array(bases_by_carriers, np.float64)
    genome_count = len(bases)
    carriers = np.arange(1, genome_count + 1)
    chance_of_none = np.ones(genome_count)
    chance_of_all = np.ones(genome_count)
    in_any = []
    in_all = []
    for drawn in range(genome_count):
        left = genome_count - drawn
        chance_of_none *= np.maximum(left - carriers, 0) / left
        chance_of_all *= np.maximum(carriers - drawn, 0) / left
        in_any.append(bases @ (1 - chance_of_none))
        in_all.append(bases @ chance_of_all)
    return Growth(np.array(in_any), np.array(in_all))
