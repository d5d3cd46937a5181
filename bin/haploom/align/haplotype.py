"""Step 1 for one haplotype: from its pieces and their diagonals to its chains."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from haploom.align.alignment import Alignment, Piece
from haploom.align.chains import CHAIN
from haploom.align.cigar import MATCH
from haploom.align.edits import ROW, Edits
from haploom.align.pairwise import join_sections
from haploom.align.selection import Selector
from haploom.arrays import Table
from haploom.formats.store import SequenceStore
from haploom.sequence.bases import gapless_pieces
from haploom.settings import Settings


@dataclass(frozen=True)
class _Chain:
    record: tuple[int, ...]
    edits: Edits


def pieces_of(contigs: SequenceStore) -> list[Piece]:
    return [
        Piece(contig, start, contigs.sequence(contig)[start:end])
        for contig in range(len(contigs))
        for start, end in gapless_pieces(contigs.sequence(contig))
    ]


def chain_pieces(
    reference: SequenceStore,
    pieces: Sequence[Piece],
    diagonals: Sequence[list[Alignment]],
    search_again: Callable[[Piece], list[Alignment]] | None,
    settings: Settings,
) -> tuple[Table, Edits]:
    """`search_again` gives the diagonals of the pieces, and ends of pieces, that stay unplaced."""
    chains, unplaced = _place(reference, pieces, diagonals, settings)
    if search_again:
        chains += _place(reference, unplaced, list(map(search_again, unplaced)), settings)[0]
    chains.sort(key=lambda chain: chain.record)
    edits = Edits.joined([chain.edits.with_column(ROW, row) for row, chain in enumerate(chains)])
    return np.array([chain.record for chain in chains], CHAIN), edits


def _place(
    reference: SequenceStore,
    pieces: Sequence[Piece],
    diagonals: Sequence[list[Alignment]],
    settings: Settings,
) -> tuple[list[_Chain], list[Piece]]:
    chains, unplaced = [], []
    selected = Selector(reference, settings).select(pieces, diagonals)
    for piece, traversals in zip(pieces, selected, strict=True):
        joined = (
            join_sections(reference.bases, piece.strand(sections[0].reverse), sections)
            for sections in traversals
        )
        alignments = [alignment for alignment in joined if alignment]
        chains += [_as_chain(piece, alignment) for alignment in alignments]
        if settings.chains == "all" or not alignments:
            unplaced += _loose_ends(piece, alignments)
        piece.forget_reverse()
    return chains, [piece for piece in unplaced if len(piece.bases) >= settings.min_chain_score]


def _as_chain(piece: Piece, alignment: Alignment) -> _Chain:
    start, end = piece.span(alignment)
    cigar = alignment.cigar
    # Each difference counts once, so that a true long insertion does not make a chain the worse.
    score = int((cigar >> 2)[cigar & 3 == MATCH].sum() - np.count_nonzero(cigar & 3))
    on_contig = piece.contig, piece.offset + start, piece.offset + end
    record = alignment.ref_start, alignment.ref_end, *on_contig, alignment.reverse, score
    return _Chain(record, Edits.of_alignment(alignment, piece.strand(alignment.reverse)))


def _loose_ends(piece: Piece, alignments: list[Alignment]) -> list[Piece]:
    if not alignments:
        return [piece]
    bounds = sorted(bound for alignment in alignments for bound in piece.span(alignment))
    return [piece.part(0, bounds[0]), piece.part(bounds[-1], len(piece.bases))]
