"""Giving each read a place on the axis, the line of coordinates that `guide_axis.py` lays out.

A read belongs to the same genome as the contigs, but only to a relative of the guide. So its
contig's word counts first, then its mate's, and the guide's last:

    the read          its mate          the guide maps it       its place is
    on a contig       anywhere          anywhere                from the contig's nearer end
    on no contig      on a contig       where the mate expects  the guide's
    on no contig      on a contig       elsewhere or nowhere    *rough*: a fragment from the mate
    on no contig      on no contig      somewhere               the guide's
    on no contig      on no contig      nowhere                 none

"On a contig" means surely on a unique one. For example, with fragments of 350 and reads of 100, a
forward mate at 25,000 expects the read in reverse at 25,250.

A table of *places* has a row for each read, with the columns below. All of them look at the read
as it lies along the axis: "first" means leftmost, on either strand.
"""

import numpy as np

from haploom.core.arrays import Flags, Ints
from haploom.core.store import SequenceStore
from haploom.extension.constraints import EPSILON, NONE, K
from haploom.extension.contig_ends import NO_END, contig_of
from haploom.extension.guide_axis import MARGIN, Frames
from haploom.extension.pair_mapping import REVERSE, SEQUENCE, START, UNMAPPED, Pairs, mate_of

# The columns of a table of places.
AXIS_START = 0  # Where the read starts on the axis, or NONE.
IS_REVERSE = 1  # 1 if the read runs against the axis, else 0.
CONTIG_START = 2  # Where it starts in contig coordinates (see `place_intervals`), or NONE.
# The read's k-mers at offsets from ON_CONTIG_FROM to before ON_CONTIG_TO lie wholly on its contig.
# The range is that of the contig, so it may reach beyond the read.
ON_CONTIG_FROM = 3
ON_CONTIG_TO = 4
NO_PLACE = (NONE, 0, NONE, 0, 0)

_COORDINATES_PER_STRAND = 1 << 34


def place_intervals(frames: Frames, ends: Ints, starts: Ints, lengths: Ints) -> Ints:
    """Make a table of places for intervals of contigs, each in the frame of one of `ends`.

    In *contig coordinates*, each strand of each contig has a range of numbers to itself, which
    rise along the axis. So two of them are close only if they are close on the same contig.
    """
    contigs = contig_of(ends)
    contig_lengths = frames.contigs.lengths[contigs]
    reverse = frames.reverse[ends]
    stops = starts + lengths
    from_origin = np.where(reverse, -(stops - 1), starts)

    strand_numbers = 2 * contigs + reverse
    strand_origins = strand_numbers * _COORDINATES_PER_STRAND + _COORDINATES_PER_STRAND // 2
    left_overhangs = np.where(reverse, stops - contig_lengths, -starts)

    places = np.empty((len(ends), len(NO_PLACE)), np.int64)
    places[:, AXIS_START] = frames.origins[ends] + from_origin
    places[:, IS_REVERSE] = reverse
    places[:, CONTIG_START] = strand_origins + from_origin
    places[:, ON_CONTIG_FROM] = left_overhangs
    places[:, ON_CONTIG_TO] = left_overhangs + contig_lengths - K + 1
    return places


def place_reads(
    frames: Frames, pairs: Pairs, on_guide: Ints, guide: SequenceStore
) -> tuple[Ints, Flags]:
    """Return the reads' table of places, and which of these places are rough.

    `on_guide` is the table of the reads' mappings to the guide.
    """
    lengths = pairs.bases.lengths
    ends = frames.nearer_ends(pairs.on_contigs, lengths)
    is_on_contig = ends != NO_END
    places = _places_by_contig(frames, pairs, ends)

    mates = mate_of(np.arange(len(lengths)))
    expected_starts, expected_reverse = _expected_by_mates(
        places[mates], lengths[mates], lengths, pairs.fragments.length
    )

    sequences = on_guide[:, SEQUENCE]
    is_on_guide = sequences != UNMAPPED
    guide_starts = MARGIN + guide.starts[sequences] + on_guide[:, START]
    guide_reverse = on_guide[:, REVERSE]
    is_near = np.abs(guide_starts - expected_starts) <= pairs.fragments.variability + EPSILON
    guide_agrees = is_on_guide & is_near & (guide_reverse == expected_reverse)

    is_rough = ~is_on_contig & is_on_contig[mates] & ~guide_agrees
    places[is_rough, AXIS_START] = expected_starts[is_rough]
    places[is_rough, IS_REVERSE] = expected_reverse[is_rough]
    follows_guide = ~is_on_contig & ~is_rough & is_on_guide
    places[follows_guide, AXIS_START] = guide_starts[follows_guide]
    places[follows_guide, IS_REVERSE] = guide_reverse[follows_guide]
    return places, is_rough


def _places_by_contig(frames: Frames, pairs: Pairs, ends: Ints) -> Ints:
    """Place each read in the frame of its end. A read with NO_END gets NO_PLACE."""
    has_no_end = ends == NO_END
    starts = pairs.on_contigs[:, START]
    # End 0 stands in for a missing one, until the row is overwritten below.
    places = place_intervals(frames, np.where(has_no_end, 0, ends), starts, pairs.bases.lengths)
    # A reverse read on a reverse contig runs with the axis.
    places[:, IS_REVERSE] ^= pairs.on_contigs[:, REVERSE]
    places[has_no_end] = NO_PLACE
    return places


def _expected_by_mates(
    mate_places: Ints, mate_lengths: Ints, lengths: Ints, fragment_length: int
) -> tuple[Ints, Ints]:
    """The start and the strand of each read, if it faces its mate across a median fragment."""
    mate_starts = mate_places[:, AXIS_START]
    mate_reverse = mate_places[:, IS_REVERSE]
    left_of_mate = mate_starts + mate_lengths - fragment_length
    right_of_mate = mate_starts + fragment_length - lengths
    return np.where(mate_reverse, left_of_mate, right_of_mate), np.where(mate_reverse, 0, 1)
