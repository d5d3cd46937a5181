"""All gains and costs of a path along a contig.

The unit is the *fit* of one matching base. A *difference*, which is a mismatch or a gap of any
length, costs `Scoring.difference_cost`. A base without a place gains and costs nothing.

A base's fit counts by its *weight*, which says how well it tells where the contig belongs. The
weight is the same at all places of the base, so the best copy of a repeat still wins. But a repeat
can hardly pay for a junction: an inserted transposon of 6 kb gains 300, and would need two.
"""

from typing import NamedTuple

from haploom.align.base.dynamic_programming import MISMATCH_COST


class Scoring(NamedTuple):
    """The scores that suit a haplotype's divergence from the reference."""

    # About the log-odds of a difference over those of a match.
    difference_cost: int
    # In base-level alignment, where a match gains 10 (`align/base/dynamic_programming.py`).
    mismatch_cost: int


CLOSE = Scoring(difference_cost=3, mismatch_cost=MISMATCH_COST)
# With these, sequence that differs at every third base still gains.
DISTANT = Scoring(difference_cost=1, mismatch_cost=10)
# A haplotype is distant if its local alignments have more differences than this for each base.
DISTANT_FROM = 0.12

# The weights, in hundredths.
UNIQUE_WEIGHT = 100
# Of a base that may well be of another locus than its best place. That is so if it fits another
# place nearly as well, or if the best is only a relative (see below). It is also so if the base is
# inserted in its contig, and its place lies in a part of the reference that the haplotype lacks.
REPEAT_WEIGHT = 5
# Of a base whose place the haplotype has in a stronger contig. It is most likely a copy.
COPY_WEIGHT = 1
# Two places fit nearly equally well if the worse has this share of the better one's fit.
NEARLY_AS_GOOD = 0.9
# A place is only a relative if it differs twice as much as the haplotype does, and by this more.
RELATIVE_MARGIN = 0.01

# Going on at any place whatever.
JUNCTION = 300
# The same in the first pass, which is to find only what nobody could doubt.
FIRST_PASS_JUNCTION = 50_000
# Going on further along the same strand costs a jump over what is skipped (`traversal.jump_cost`),
# up to this. So a tandem copy is cheaper as an insertion than as a step back.
DEAREST_JUMP = 250
# Turning to the other strand costs this, and 1 for each base by which the two places miss each
# other on the reference. A transposon's inverted copy nearby is thus no inversion.
INVERSION = 50
# Leaving out some bases of a place, and going on in it. No change of place costs less.
RESUME = 10

# How far off a place may lie, and still be next to its neighbour. Up to here a jump between two
# repeats costs only by their weight, so that a contig that is all repeat can have its indels.
NEAR = 10_000
# The same across an assembly gap, whose size is a guess.
NEAR_ACROSS_GAP = 30_000
# A smaller step back on the reference is the overlap of two contigs around an assembly gap.
MAX_OVERLAP = 1000
# A contig that comes this close to the end of a reference sequence may go on at the end of any,
# for the cost of a jump. It crosses the origin of a circle, or joins two scaffolds of a draft.
ORIGIN_REACH = 1000
# From this length on, a deletion is a junction if the haplotype has half of its bases elsewhere.
MIN_DOUBTED_DELETION = 500
