"""A checksum of a contig's placed bases that can be added up in any order.

The graph gives them contig by contig and the CRAM file in reference order, so the two are read
apart, and only these sums meet.
"""

from collections import Counter

import numpy as np

from haploom.arrays import Bases
from haploom.jit import kernel

# By haplotype and contig.
PlacedSums = Counter[tuple[str, str]]


@kernel
def placed_sum(bases: Bases, offset: int) -> int:
    total = 0
    for index in range(len(bases)):
        spread = np.uint32(np.uint32(offset + index) * np.uint32(0x9E3779B1))
        total += int(np.uint16(spread >> np.uint32(16) | np.uint32(1))) * bases[index]
    return total
