"""Step 1 for one haplotype: from the local alignments of its contigs to its chains.

A *subcontig* is a stretch of a contig between assembly gaps. A *chain* is a finished, base-level
alignment.

1. The scores are chosen that suit the haplotype's divergence from the reference.
2. Each contig gets its best path through its places, in two passes
   (`align/place/contig_placement.py`).
3. The path's legs that are collinear become one chain (`chain_building.py`).
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, groupby

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.edits import ROW, Edits
from haploom.align.chains.chain_building import Chain, Chainer
from haploom.align.chains.chains_file import CHAIN, Aligned
from haploom.align.chains.repeat_ends import are_scraps
from haploom.align.chains.unsure import UNSURE, merged
from haploom.align.local.collinear import Jumps
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.subcontig import Subcontig
from haploom.align.place.claims import Claims
from haploom.align.place.contig_placement import Context, ContigPlacer, Placed, strongest_first
from haploom.align.place.costs import CLOSE, DISTANT, DISTANT_FROM, RELATIVE_MARGIN
from haploom.align.place.novograph_placement import place_as_in_paper
from haploom.align.place.places import divergence, overlapping_places
from haploom.core.bases import gapless_spans
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore


def subcontigs_of(contigs: SequenceStore) -> list[Subcontig]:
    """Cut the contigs at their assembly gaps."""
    return [
        Subcontig(contig, start, contigs.sequence(contig)[start:end])
        for contig in range(len(contigs))
        for start, end in gapless_spans(contigs.sequence(contig))
    ]


def chain_haplotype(
    aligner: AnchorAligner,
    subcontigs: Sequence[Subcontig],
    alignments: Sequence[list[Alignment]],
    settings: Settings,
    in_repeats: bool,
) -> Aligned:
    """Return the chains of an assembly. `alignments[i]` are the local ones of `subcontigs[i]`.

    `in_repeats` tries again, with repeated k-mers, what those leave unplaced.
    """
    scoring = DISTANT if divergence(list(chain(*alignments))) > DISTANT_FROM else CLOSE
    aligner = replace(aligner, mismatch_cost=scoring.mismatch_cost)
    alignments_of = dict(zip(subcontigs, alignments, strict=True))
    if scoring == DISTANT:
        for subcontig in subcontigs:
            alignments_of[subcontig] = aligner.extend_best_first(
                subcontig, alignments_of[subcontig]
            )
            subcontig.forget_reverse()
    relative_from = 2 * divergence(list(chain(*alignments_of.values()))) + RELATIVE_MARGIN
    jumps = Jumps.of(settings)
    context = Context(aligner, scoring, jumps, settings.min_chain_score, relative_from, in_repeats)

    if settings.chains == "best":
        paths = [
            place_as_in_paper(context, subcontig, own) for subcontig, own in alignments_of.items()
        ]
    else:
        paths = _best_paths(context, alignments_of)
    lengths = np.zeros(subcontigs[-1].contig + 1 if subcontigs else 1, np.int64)
    for subcontig in subcontigs:
        lengths[subcontig.contig] = subcontig.offset + len(subcontig.bases)
    chainer = Chainer(context, paths, are_scraps(lengths), cuts_paths=settings.chains == "all")
    return _as_table([own for path in paths for own in chainer.chains_of(path)])


def _best_paths(context: Context, alignments_of: dict[Subcontig, list[Alignment]]) -> list[Placed]:
    reference = context.aligner.reference
    contigs = [
        list(own) for _, own in groupby(alignments_of, key=lambda subcontig: subcontig.contig)
    ]
    placers = []
    first_paths = []
    for subcontigs in contigs:
        places = []
        for subcontig in subcontigs:
            places += overlapping_places(
                reference, subcontig, alignments_of[subcontig], context.scoring
            )
            subcontig.forget_reverse()
        placers.append(ContigPlacer(context, subcontigs, places))
        first_paths.append(placers[-1].first_pass())

    all_places = chain(*(placer.places for placer in placers))
    claims = Claims(reference, strongest_first(first_paths), all_places)
    paths = []
    for subcontigs, placer in zip(contigs, placers, strict=True):
        paths.append(placer.second_pass(claims))
        for subcontig in subcontigs:
            subcontig.forget_reverse()
    return paths


def _as_table(chains: list[Chain]) -> Aligned:
    """Sort the chains along the reference, and give each its index as its row."""
    chains.sort(key=lambda own: own.record)
    edits = Edits.joined([own.edits.with_column(ROW, row) for row, own in enumerate(chains)])
    unsure = [(row, *interval) for row, own in enumerate(chains) for interval in own.unsure]
    table = np.array([own.record for own in chains], CHAIN)
    return Aligned(table, edits, merged(np.array(unsure, UNSURE)))
