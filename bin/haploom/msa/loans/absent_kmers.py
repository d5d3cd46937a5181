"""How many differences a stretch must have from a lender, told without aligning the two.

Most lenders share only a transposon with the stretch, or are too divergent. A difference spoils one
run of at most k of the stretch's k-mers, which the lender then lacks:

    stretch   =======x=========x==x=======
    absent         |||       ||||||              k = 3: two runs, and nine k-mers

So there are as many differences as runs at least, and as a k-th of the absent k-mers. Only an
insertion spoils more k-mers, one for each of its bases.
"""

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import kmer_codes

# So short that the runs of a divergent stretch lie apart, and that each k-mer can have a bit.
_K = 11
# A k-mer that the lender has by chance must not cut a run in two. So it takes so many to end one.
_RUN_SPACING = 4


@kernel
def fewest_differences(stretch: Bases, lender: Bases, unaligned: int) -> int:
    """`unaligned` is how many of the stretch's bases may be inserted, or hang over."""
    present = np.zeros(4**_K // 8, np.uint8)
    for code in kmer_codes(lender, _K).view(np.int64):
        present[code >> 3] |= 1 << (code & 7)
    absent = runs = 0
    present_in_a_row = _RUN_SPACING
    for code in kmer_codes(stretch, _K).view(np.int64):
        if present[code >> 3] >> (code & 7) & 1:
            present_in_a_row += 1
        else:
            absent += 1
            runs += present_in_a_row >= _RUN_SPACING
            present_in_a_row = 0
    return max(runs, (absent - unaligned) // _K)
