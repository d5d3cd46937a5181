"""A checksum of a contig's placed bases, those aligned to the reference, that needs no order.

The graph and msa.cram must hold the same placed bases. But the graph gives them contig by contig,
and the CRAM file in the order of the reference. So the two are read apart, and only sums meet.

Each base is multiplied by a weight that depends on its position in the contig, and the products are
added up. So it does not matter how the contig is cut up, or in which order the stretches come:

    placed_sum("ACGTT", 100) == placed_sum("TT", 103) + placed_sum("ACG", 100)
"""

from collections import Counter

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.kernels.jit import kernel

# By haplotype and contig.
PlacedSums = Counter[tuple[str, str]]

# The factor of Fibonacci hashing: 2 ** 32 over the golden ratio, roughly.
_HASH_FACTOR = np.uint32(0x9E3779B1)


@kernel
def placed_sum(bases: Bases, offset: int) -> int:
    """Compute the sum for a stretch of a contig's forward strand that starts at `offset`."""
    total = 0
    for index in range(len(bases)):
        hashed = np.uint32(np.uint32(offset + index) * _HASH_FACTOR)
        # The hash's upper half. It is made odd, so no base has a weight of 0.
        weight = np.uint16(hashed >> np.uint32(16) | np.uint32(1))
        total += int(weight) * bases[index]
    return total
