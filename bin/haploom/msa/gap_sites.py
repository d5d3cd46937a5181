"""The sites at which rows may disagree, at one scale of gaps.

Two rows without gaps lie on the same columns, so rows can disagree only near gaps. Each gap has a
footprint, the interval in which it might just as well have been put (footprints.py). Where
footprints overlap they form a *site*. At both of its ends, all rows agree with the reference.

One long deletion would make a single site of all the short ones under it. So sites are found for
one *scale* at a time, which is a range of lengths. Longer gaps do not count, and the rows that have
them there take no part:

    row 1   ===------------------------===
    row 2   ======--=========-============       at the long scale   [                       ]
    row 3   =======--========-============       at the short one       [   ]     [ ]

The second short site needs no work, as its rows have the same gaps.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.core.arrays import Flags, Hashes, Ints, changes, merge_intervals, offsets_of
from haploom.core.kmer_hashes import scramble_all
from haploom.msa.footprints import footprints
from haploom.msa.rows import Rows

# A row without gaps can gain by another's only if it has so many substitutions.
_MIN_SUBSTITUTIONS = 2


class Scale(NamedTuple):
    shortest: int
    too_long: int


class Site(NamedTuple):
    start: int
    end: int
    rows: Ints


def gap_lengths(edits: Edits) -> Ints:
    lengths: Ints = np.abs(edits.ref_length - edits.alt_length)
    return lengths


def disputed_sites(rows: Rows, scale: Scale) -> list[Site]:
    """Return the sites with a gap of this scale whose rows have different gaps."""
    edits = rows.edits
    lengths = gap_lengths(edits)
    is_too_long = lengths >= scale.too_long
    is_gap = (lengths > 0) & ~is_too_long
    is_of_scale = is_gap & (lengths >= scale.shortest)
    if not is_of_scale.any():
        return []
    starts, ends = merge_intervals(*footprints(rows, is_gap))
    site_of_edit = np.searchsorted(starts, edits.pos, "right") - 1
    is_inside = (site_of_edit >= 0) & (edits.end <= ends[site_of_edit])
    is_of_scale &= is_inside
    has_scale = np.bincount(site_of_edit[is_of_scale], minlength=len(starts)) > 0
    chosen = np.flatnonzero(is_inside & has_scale[site_of_edit])

    # A *member* is a row with its edits in one site.
    chosen = chosen[np.argsort(site_of_edit[chosen], kind="stable")]
    firsts = np.flatnonzero(changes(site_of_edit[chosen], edits.row[chosen]))
    if not len(firsts):
        return []
    sites, members = site_of_edit[chosen[firsts]], edits.row[chosen[firsts]]
    gaps = _hash_gaps(edits)[chosen]
    patterns = np.add.reduceat(gaps, firsts)
    edit_counts = np.diff(firsts, append=len(chosen))
    is_several = edit_counts >= _MIN_SUBSTITUTIONS
    takes_part = (patterns != 0) | is_several
    is_left_out = _has_long_gap(edits, is_too_long, members, starts[sites], ends[sites])
    # A row that ends in the site may be a part of such a row, and must then keep that one's gaps.
    is_shared = np.isin(gaps, gaps[np.repeat(is_left_out, edit_counts)]) | (gaps == 0)
    ends_inside = (rows.starts[members] >= starts[sites]) | (rows.ends[members] <= ends[sites])
    is_left_out |= ends_inside & (patterns != 0) & np.logical_and.reduceat(is_shared, firsts)
    takes_part &= ~is_left_out

    # If each row has one gap and nothing else, all at one position, they agree already.
    sites, members, firsts = sites[takes_part], members[takes_part], firsts[takes_part]
    is_disputed = np.bincount(sites[is_several[takes_part]], minlength=len(starts)) > 0
    is_disputed |= _varies_within_site(sites, edits.pos[chosen[firsts]], len(starts))
    is_disputed &= _varies_within_site(sites, patterns[takes_part], len(starts))
    sites, members = sites[is_disputed[sites]], members[is_disputed[sites]]
    bounds = [*np.flatnonzero(changes(sites)).tolist(), len(sites)]
    return [
        Site(int(starts[sites[first]]), int(ends[sites[first]]), members[first:last])
        for first, last in pairwise(bounds)
    ]


def _hash_gaps(edits: Edits) -> Hashes:
    """Hash each gap by its position and length. The sum stands for a series of gaps."""
    growth = edits.alt_length - edits.ref_length
    hashes = scramble_all(scramble_all(edits.pos.astype(np.uint64)) + growth.astype(np.uint64))
    hashes[growth == 0] = 0
    return hashes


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
