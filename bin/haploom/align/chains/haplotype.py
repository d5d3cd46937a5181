"""Step 1 for one haplotype: from the local alignments of its contigs to its chains.

A *part* is a stretch of a contig between assembly gaps. A *chain* is a finished, base-level
alignment.

1. The scores are chosen that suit the haplotype's divergence from the reference.
2. Each contig gets its best path through its places, in two passes
   (`align/place/contig_placement.py`).
3. The path's sections that are collinear become one chain (`chain_building.py`).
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
from haploom.align.local.contig_part import ContigPart
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.place.claims import Claims
from haploom.align.place.contig_placement import Context, ContigPlacer, Placed, strongest_first
from haploom.align.place.costs import CLOSE, DISTANT, DISTANT_FROM, RELATIVE_MARGIN
from haploom.align.place.novograph_placement import place_as_in_paper
from haploom.align.place.places import divergence, overlapping_places
from haploom.core.bases import gapless_spans
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore


def parts_of(contigs: SequenceStore) -> list[ContigPart]:
    """Cut the contigs at their assembly gaps."""
    return [
        ContigPart(contig, start, contigs.sequence(contig)[start:end])
        for contig in range(len(contigs))
        for start, end in gapless_spans(contigs.sequence(contig))
    ]


def chain_haplotype(
    aligner: AnchorAligner,
    parts: Sequence[ContigPart],
    alignments: Sequence[list[Alignment]],
    settings: Settings,
    in_repeats: bool,
) -> Aligned:
    """Return the chains of an assembly. `alignments[i]` are the local alignments of `parts[i]`.

    `in_repeats` tries again, with repeated k-mers, what those leave unplaced.
    """
    scoring = DISTANT if divergence(list(chain(*alignments))) > DISTANT_FROM else CLOSE
    aligner = replace(aligner, mismatch_cost=scoring.mismatch_cost)
    alignments_of = dict(zip(parts, alignments, strict=True))
    if scoring == DISTANT:
        for part in parts:
            alignments_of[part] = aligner.extend_best_first(part, alignments_of[part])
            part.forget_reverse()
    relative_from = 2 * divergence(list(chain(*alignments_of.values()))) + RELATIVE_MARGIN
    jumps = Jumps.of(settings)
    context = Context(aligner, scoring, jumps, settings.min_chain_score, relative_from, in_repeats)

    if settings.chains == "best":
        paths = [place_as_in_paper(context, part, own) for part, own in alignments_of.items()]
    else:
        paths = _best_paths(context, alignments_of)
    lengths = np.zeros(parts[-1].contig + 1 if parts else 1, np.int64)
    for part in parts:
        lengths[part.contig] = part.offset + len(part.bases)
    chainer = Chainer(context, paths, are_scraps(lengths), cuts_paths=settings.chains == "all")
    return _as_table([own for path in paths for own in chainer.chains_of(path)])


def _best_paths(context: Context, alignments_of: dict[ContigPart, list[Alignment]]) -> list[Placed]:
    reference = context.aligner.reference
    contigs = [list(own) for _, own in groupby(alignments_of, key=lambda part: part.contig)]
    placers = []
    first_paths = []
    for parts in contigs:
        places = []
        for part in parts:
            places += overlapping_places(reference, part, alignments_of[part], context.scoring)
            part.forget_reverse()
        placers.append(ContigPlacer(context, parts, places))
        first_paths.append(placers[-1].first_pass())

    all_places = chain(*(placer.places for placer in placers))
    claims = Claims(reference, strongest_first(first_paths), all_places)
    paths = []
    for parts, placer in zip(contigs, placers, strict=True):
        paths.append(placer.second_pass(claims))
        for part in parts:
            part.forget_reverse()
    return paths


def _as_table(chains: list[Chain]) -> Aligned:
    """Sort the chains along the reference, and give each its index as its row."""
    chains.sort(key=lambda own: own.record)
    edits = Edits.joined([own.edits.with_column(ROW, row) for row, own in enumerate(chains)])
    unsure = [(row, *interval) for row, own in enumerate(chains) for interval in own.unsure]
    table = np.array([own.record for own in chains], CHAIN)
    return Aligned(table, edits, merged(np.array(unsure, UNSURE)))
