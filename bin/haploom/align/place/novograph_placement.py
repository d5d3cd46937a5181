"""The NovoGraph paper's way to place a subcontig: its one best traversal, and nothing else."""

from collections import defaultdict

from haploom.align.base.alignment import SURE_QUALITY, Alignment
from haploom.align.local.collinear import best_traversal
from haploom.align.local.subcontig import Subcontig
from haploom.align.place.confidence import quality_of
from haploom.align.place.contig_placement import UNPLACED, Context, Placed
from haploom.align.place.places import Place, in_contig_order
from haploom.align.place.rivals import find_rivals

# What a mismatch takes from an alignment's score, as it is -1 and not +1.
_SCORE_PER_DIFFERENCE = 2


def place_as_in_paper(
    context: Context, subcontig: Subcontig, alignments: list[Alignment]
) -> Placed:
    aligner = context.aligner
    if not alignments and context.in_repeats:
        alignments = aligner.in_repeats(subcontig)
    by_strand = defaultdict(list)
    for alignment in alignments:
        sequence = aligner.reference.bounds_at(alignment.ref_start)
        by_strand[sequence, alignment.reverse].append(alignment)
    traversals = [best_traversal(group, context.jumps) for group in by_strand.values()]
    best = max(traversals, key=lambda traversal: traversal.score, default=None)
    score = sum(leg.score for leg in best.legs) if best else 0
    if best is None or score < context.min_score:
        return UNPLACED

    legs = in_contig_order(Place(subcontig, leg) for leg in best.legs)
    best_other = max((rival.alignment.score for rival in find_rivals(aligner, legs)), default=0)
    differences = sum(leg.differences for leg in best.legs)
    quality = int(quality_of((score - best_other) / _SCORE_PER_DIFFERENCE, differences))
    unsure = [(legs[0].start, legs[-1].end)] if quality < SURE_QUALITY else []
    return Placed(legs, score, [quality] * len(legs), unsure)
