"""The satellites among a haplotype's unplaced bases.

Most of what a human assembly leaves unplaced is thousands of copies of a few units, such as alpha
satellite or rDNA. Any copy fits any other, so no comparison can tell where one belongs. To compare
them anyway costs the number of copies times the number of their variants. So they are found first,
in each haplotype alone, and neither borrow a place (`msa/loans`) nor are merged (`sharing`).

A k-mer is *frequent* if the haplotype's unplaced bases have many copies of it, and else *rare*.
Each unplaced interval is cut into windows. A window is satellite if few k-mers around it are rare:

    contig      ~~~~~~~~~~TTT~~~~~~~~~~~uuuuuuuuuuuuuTTuuuuuuuu       T is a transposon, u a unit
    rare        ||||||||||   |||||||||||   |     |   ||    |
    satellite                           =======================

So a lone transposon is no satellite, however frequent, and one inside an array goes with the array.
"""

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.align.local.kmer_index import all_sampled
from haploom.core.arrays import Bases, Ints, Table, changes, find_sorted, offsets_of, ranges

# Long enough that no k-mer is frequent by chance.
_K = 19
_SAMPLING = 16
_FREQUENT_COPIES = 16
_WINDOW_LENGTH = 2000
# A window is judged together with so many on each side, which span more than most transposons.
_NEIGHBOURS = 5
# So many k-mers are rare in an array each of whose units has changed in 2% of its bases.
_MAX_RARE_SHARE = 1 / 3
# A shorter part of a contig can still be told by the place of the rest.
_MIN_PART_LENGTH = 20_000
# Less than this in a haplotype, as a bacterial draft may have, is cheap to merge.
_MIN_TOTAL_LENGTH = 20_000
_BLOCK_LENGTH = 1 << 18


def find_satellites(chains: Chains) -> Table:
    """Return them as UNPLACED records, in the order of the assembly."""
    unplaced = chains.unplaced
    lengths = unplaced["query_end"] - unplaced["query_start"]
    is_whole_contig = lengths == chains.contig_lengths[unplaced["contig"]]
    is_tested = is_whole_contig | (lengths >= _MIN_PART_LENGTH)
    window_counts = np.maximum(lengths // _WINDOW_LENGTH, 1) * is_tested
    if not window_counts.any():
        return unplaced[:0].copy()

    # Windows have positions among the unplaced bases. An interval's last one takes what is left.
    offsets = offsets_of(lengths)
    intervals = np.repeat(np.arange(len(lengths)), window_counts)
    to_left = ranges(0 * window_counts, window_counts)
    to_right = window_counts[intervals] - 1 - to_left
    starts = offsets[intervals] + to_left * _WINDOW_LENGTH
    ends = np.where(to_right > 0, starts + _WINDOW_LENGTH, offsets[intervals + 1])

    windows = np.arange(len(starts))
    around_start = starts[windows - np.minimum(to_left, _NEIGHBOURS)]
    around_end = ends[windows + np.minimum(to_right, _NEIGHBOURS)]
    around_lengths = around_end - around_start
    starts_end = np.maximum(around_start, around_end - _K + 1)
    sampled, rare = (
        positions.searchsorted(starts_end) - positions.searchsorted(around_start)
        for positions in _sampled_and_rare(chains.unplaced_bases)
    )
    # A unit of five bases may have no sampled k-mer, so a window is held to the expected number.
    # But a shorter contig may have too few by chance.
    kmer_counts = np.where(around_lengths < _WINDOW_LENGTH, sampled, around_lengths / _SAMPLING)
    is_satellite = rare < _MAX_RARE_SHARE * kmer_counts

    starts_run = changes(intervals, is_satellite)
    firsts = np.flatnonzero(is_satellite & starts_run)
    lasts = np.flatnonzero(is_satellite & np.roll(starts_run, -1))
    satellites = unplaced[intervals[firsts]]
    satellites["query_start"] += starts[firsts] - offsets[intervals[firsts]]
    satellites["query_end"] = satellites["query_start"] + ends[lasts] - starts[firsts]
    is_worth_it = (ends - starts)[is_satellite].sum() >= _MIN_TOTAL_LENGTH
    return satellites if is_worth_it else satellites[:0]


def _sampled_and_rare(bases: Bases) -> tuple[Ints, Ints]:
    """Return the sorted positions of the sampled k-mers, and of those of them that are rare."""
    blocks = []
    for start in range(0, len(bases), _BLOCK_LENGTH):
        hashes, positions = all_sampled(
            bases[start : start + _BLOCK_LENGTH + _K - 1], _K, _SAMPLING
        )
        blocks.append((hashes.astype(np.int64), positions + start))
    ordered = np.concatenate([kmers for kmers, _ in blocks])
    ordered.sort()
    later = ordered[_FREQUENT_COPIES - 1 :]
    frequent = later[later == ordered[: len(later)]]
    frequent = frequent[changes(frequent)]
    del ordered, later
    rare = np.concatenate([own[find_sorted(frequent, kmers) < 0] for kmers, own in blocks])
    return np.concatenate([positions for _, positions in blocks]), rare
