"""The NovoGraph paper's way to place a contig part: its one best traversal, and nothing else."""

from collections import defaultdict

from haploom.align.base.alignment import SURE_QUALITY, Alignment
from haploom.align.local.collinear import best_traversal
from haploom.align.local.contig_part import ContigPart
from haploom.align.place.confidence import quality_of
from haploom.align.place.contig_placement import UNPLACED, Context, Placed
from haploom.align.place.places import Place, in_contig_order
from haploom.align.place.rivals import find_rivals

# What a mismatch takes from an alignment's score, as it is -1 and not +1.
_SCORE_PER_DIFFERENCE = 2


def place_as_in_paper(context: Context, part: ContigPart, alignments: list[Alignment]) -> Placed:
    aligner = context.aligner
    if not alignments and context.in_repeats:
        alignments = aligner.in_repeats(part)
    by_strand = defaultdict(list)
    for alignment in alignments:
        sequence = aligner.reference.bounds_at(alignment.ref_start)
        by_strand[sequence, alignment.reverse].append(alignment)
    traversals = [best_traversal(group, context.jumps) for group in by_strand.values()]
    best = max(traversals, key=lambda traversal: traversal.score, default=None)
    score = sum(section.score for section in best.sections) if best else 0
    if best is None or score < context.min_score:
        return UNPLACED

    sections = in_contig_order(Place(part, section) for section in best.sections)
    best_other = max((rival.alignment.score for rival in find_rivals(aligner, sections)), default=0)
    differences = sum(section.differences for section in best.sections)
    quality = quality_of((score - best_other) / _SCORE_PER_DIFFERENCE, differences)
    unsure = [(sections[0].start, sections[-1].end)] if quality < SURE_QUALITY else []
    return Placed(sections, score, [quality] * len(sections), unsure)
