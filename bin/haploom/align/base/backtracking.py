"""The last step of chaining, which the aligner of contigs and the mapper of reads share.

Chaining gives each anchor its best predecessor, so the anchors form trees. Chains are then taken
off the trees, the best one first. A later chain ends where it meets an anchor that is taken.

    anchor     0   1   2   3         0 <- 1 <- 2       taking 2 gives the chain 0 1 2,
    previous  -1   0   1   1               ^--- 3      and then taking 3 gives the chain 3

The two score their links differently, so each finds the predecessors itself:
`align/local/anchor_chaining.py` joins exact matches of any length, and `mapping/linear_chaining.py`
joins k-mers that may overlap.
"""

from haploom.core.arrays import Flags, Ints
from haploom.core.kernels.jit import inline_kernel


@inline_kernel
def take_chain(last: int, previous: Ints, is_taken: Flags, members: Ints) -> tuple[int, int]:
    """Take the chain that ends at anchor `last`, and write its anchors, last first, to `members`.

    Returns their number, and the taken anchor at which the chain stopped, or -1 if there is none.
    """
    count = 0
    anchor = last
    while anchor >= 0 and not is_taken[anchor]:
        is_taken[anchor] = True
        members[count] = anchor
        count += 1
        anchor = previous[anchor]
    return count, anchor
