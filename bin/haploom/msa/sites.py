"""Joint alignment of the small sites where rows have different gaps near each other.

The problem. Each row was aligned to the reference without regard to the others. Where two rows
have different short gaps close together, each alignment may be the best on its own, and yet hide
how alike the rows are. These two differ in only one base:

                    pairwise             jointly
    reference   C C - - A - - T G    C C - - A T G
    row 1       C C A A A - - T G    C C A A A T G
    row 2       C C - - A A T T G    C C A A T T G

The idea. Each gap has a footprint, the interval in which it might just as well have been put
(footprints.py). Where the footprints of short gaps (under 50 bases) overlap, they form a *site*.
The distinct sequences that rows spell over a site are aligned with abPOA, together with the
reference. Rows that equal the reference there, or that have a long gap there, take no part.

Most sites need none of this, as all their gaps are at one position or all rows have the same
gaps. There and everywhere else the pairwise alignments agree already, and are kept as they are.
"""

from collections import Counter
from itertools import pairwise

import numpy as np

from haploom.align.edits import Edits
from haploom.arrays import Flags, Hashes, Ints, changes, merge_intervals, offsets_of
from haploom.msa.footprints import footprints
from haploom.msa.poa import align_with_poa
from haploom.msa.rows import Allele, Rewrite, Rows, edits_of_columns
from haploom.sequence.kmers import scramble_all
from haploom.sequence.lengths import MIN_SV_LENGTH

# Enough bits for the length of a short gap, with its sign.
_LENGTH_BITS = 8
_LENGTH_MASK = (1 << _LENGTH_BITS) - 1


def align_sites(rows: Rows, fallbacks: Counter[str]) -> Rows:
    """Realign the rows at each site that needs it. `fallbacks` counts those that are too large."""
    edits = rows.edits
    gap_lengths = np.abs(edits.ref_length - edits.alt_length)
    is_long_gap = gap_lengths >= MIN_SV_LENGTH
    is_short_gap = (gap_lengths > 0) & ~is_long_gap
    if not is_short_gap.any():
        return rows
    starts, ends = merge_intervals(*footprints(rows, is_short_gap))
    sites, members = _members_of_sites(edits, is_short_gap, starts, ends)
    takes_part = ~_has_long_gap(edits, is_long_gap, members, starts[sites], ends[sites])
    sites = sites[takes_part]
    members = members[takes_part]

    rewrite = Rewrite(rows)
    for first, last in pairwise([*np.flatnonzero(changes(sites)).tolist(), len(sites)]):
        start, end = int(starts[sites[first]]), int(ends[sites[first]])
        alleles = rewrite.alleles(members[first:last], start, end)
        if len(alleles) < 2:
            continue
        if not _realign(alleles, rows.ref[start:end].tobytes(), start, rewrite):
            fallbacks["site_too_large"] += 1
    return rewrite.result()


def _realign(alleles: list[Allele], ref: bytes, start: int, rewrite: Rewrite) -> bool:
    """Align a site's alleles and its reference bases. Returns False if they are too large."""
    matrix = align_with_poa([ref, *(allele.bases for allele in alleles)])
    if matrix is None:
        return False
    ref_row, *allele_rows = matrix
    for allele, row in zip(alleles, allele_rows, strict=True):
        rewrite.realign(allele, edits_of_columns(ref_row, row, start))
    return True


def _members_of_sites(
    edits: Edits, is_short_gap: Flags, starts: Ints, ends: Ints
) -> tuple[Ints, Ints]:
    """Pair each site that needs alignment with each row that has an edit in it.

    Returns the site and the row of each pair, sorted by site and then by row.
    """
    site_of_edit = np.searchsorted(starts, edits.pos, "right") - 1
    is_inside = (site_of_edit >= 0) & (edits.end <= ends[site_of_edit])
    needs_alignment = _needs_alignment(edits, is_short_gap, site_of_edit, len(starts))
    is_wanted = is_inside & needs_alignment[site_of_edit]
    sites, members = np.unique([site_of_edit[is_wanted], edits.row[is_wanted]], axis=1)
    return sites, members


def _needs_alignment(
    edits: Edits, is_short_gap: Flags, site_of_edit: Ints, site_count: int
) -> Flags:
    """Flag the sites with gaps at several positions, unless all rows with gaps have the same."""
    gaps = np.flatnonzero(is_short_gap)
    gaps = gaps[np.lexsort((edits.row[gaps], site_of_edit[gaps]))]
    site = site_of_edit[gaps]
    position = edits.pos[gaps]
    growth = edits.alt_length[gaps] - edits.ref_length[gaps]

    # The sum of their hashes stands for all the gaps that one row has in one site.
    firsts = np.flatnonzero(changes(site, edits.row[gaps]))
    patterns = np.add.reduceat(_hash_gaps(position, growth), firsts)
    has_several_positions = _varies_within_site(site, position, site_count)
    has_several_patterns = _varies_within_site(site[firsts], patterns, site_count)
    return has_several_positions & has_several_patterns


def _hash_gaps(position: Ints, growth: Ints) -> Hashes:
    """Hash short gaps by position and length. `growth` is negative for a deletion."""
    packed = (position << _LENGTH_BITS) | (growth & _LENGTH_MASK)
    return scramble_all(packed.astype(np.uint64))


def _varies_within_site(site: Ints, values: Ints | Hashes, site_count: int) -> Flags:
    """Flag the sites whose values are not all equal. `site` is sorted, and has each value's."""
    return np.bincount(site[changes(site, values)], minlength=site_count) > 1


def _has_long_gap(edits: Edits, is_long_gap: Flags, rows: Ints, starts: Ints, ends: Ints) -> Flags:
    """Flag the rows that have a long gap in their interval, or a deletion that reaches into it."""
    firsts, lasts = edits.between(rows, starts, ends)
    long_gaps_before = offsets_of(is_long_gap.astype(np.int64))
    has_one_inside = long_gaps_before[lasts] > long_gaps_before[firsts]
    previous = firsts - 1
    one_reaches_in = (firsts > 0) & (edits.row[previous] == rows) & (edits.end[previous] > starts)
    found: Flags = has_one_inside | one_reaches_in
    return found
