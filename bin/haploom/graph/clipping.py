"""Clipping: which segments of a graph without cycles are worth a mapper's index.

A segment is *private* if one haplotype alone passes it. No other assembly confirms a long stretch
of those, and that is what a misassembly or an unaligned satellite looks like. It goes. So does
whatever then leads to a dead end, since vg finds its sites between the two ends of a chromosome.

    reference   1             7 8        P is long and private, and so is Q
    a           1 2 P 5       7 8        5 is private and short, but nothing leads to it without P
    b           1 2 Q   6     7 8        2 is shared, but leads nowhere without P and Q
    c           1       6 S   7 8        S is private and short

What stays is 1, 6, S, 7 and 8. Minigraph-Cactus clips its graphs in the same two steps.

Here a segment is named by its index. Every link leads to a higher index, and links are sorted.
"""

import numpy as np

from haploom.core.arrays import Flags, Ints
from haploom.core.kernels.jit import kernel

# The default of Minigraph-Cactus's --clip.
MAX_PRIVATE_LENGTH = 10_000


def in_long_stretches(is_private: Flags, lengths: Ints, sources: Ints, targets: Ints) -> Flags:
    """Flag the segments of each series of linked private ones that is over the limit."""
    own_lengths = lengths * is_private
    is_within = is_private[sources] & is_private[targets]
    sources, targets = sources[is_within], targets[is_within]
    stretch_lengths = _heaviest_paths(own_lengths, sources, targets, False)
    stretch_lengths += _heaviest_paths(own_lengths, sources, targets, True)
    stretch_lengths -= own_lengths
    return stretch_lengths > MAX_PRIVATE_LENGTH


def between_anchors(is_anchor: Flags, is_usable: Flags, sources: Ints, targets: Ints) -> Flags:
    """Flag the anchors, and whatever lies on a path of usable segments from one to another."""
    is_open = is_usable[sources] & is_usable[targets]
    sources, targets = sources[is_open], targets[is_open]
    weights = is_anchor.astype(np.int64)
    follows_anchor = _heaviest_paths(weights, sources, targets, False) > 0
    leads_to_anchor = _heaviest_paths(weights, sources, targets, True) > 0
    return follows_anchor & leads_to_anchor


@kernel
def _heaviest_paths(weights: Ints, sources: Ints, targets: Ints, starting: bool) -> Ints:
    """Return for each segment the greatest weight of a path that ends with it, or starts with it.

    Link i leads from `sources[i]` to `targets[i]`. A path weighs what its segments do together.
    """
    totals = weights.copy()
    for passed in range(len(sources)):
        link = len(sources) - 1 - passed if starting else passed
        settled = targets[link] if starting else sources[link]
        reached = sources[link] if starting else targets[link]
        totals[reached] = max(totals[reached], totals[settled] + weights[reached])
    return totals
