"""Choosing which of a read's candidate hits to report, and with what mapping quality.

Hits are taken in order of rank, which for a read without a mate is the score. A hit that aligns the
same part of the read as one that was already chosen is not reported: it is that hit's rival. The
first hit chosen is the primary one. The others, such as the second half of a chimera, are
supplementary.

    read    0 ---------------------- 120
    hit A   |==========================|   rank 1200   primary; its rival has 1170
    hit B   |==========================|   rank 1170   not reported

The mapping quality grows with the lead over the best rival, counted in mismatches. Here the lead is
one mismatch, and if A has no errors its quality is 21. The more errors a read has, the more easily
one of them can explain the lead, so the less each mismatch is worth.
"""

import numpy as np

from haploom.align.base.dynamic_programming import MATCH_GAIN, MISMATCH_COST
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.instructions import WORD_BYTES, word_at
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.core.kmer_hashes import scramble
from haploom.mapping import hits
from haploom.mapping.candidates import MIN_SCORE
from haploom.mapping.hits import compete
from haploom.mapping.linear_chaining import order_of

_MAX_QUALITY = 60
# What a score loses when one match becomes a mismatch.
ONE_MISMATCH = MATCH_GAIN + MISMATCH_COST
# Every hit is taken to have a rival with at least this score, as weak hits are not kept.
_UNSEEN_RIVAL_SCORE = MIN_SCORE * 2 // 3
# A part of a noisy read is reported only from this score on. A better one that is in line with the
# primary hit has become part of it, as it pays for the gaps between them.
_SCRAP_SCORE = 60 * MATCH_GAIN
# An error rate is estimated as if the alignment had 100 more columns, with one error among them.
_PRIOR_ERRORS = 1
_PRIOR_COLUMNS = 100
# Three quarters of the Phred scale's -10.
_QUALITY_PER_LOG10 = -7.5

_HASHED_BASES = 64
_LOT_BITS = 8
_LOTS = 1 << _LOT_BITS


@borrowing_kernel
def digest_of(bases: Bases) -> np.uint64:
    """Hash a read's first bases, by which its ties are broken."""
    digest = np.uint64(len(bases))
    for start in range(0, min(len(bases), _HASHED_BASES) - WORD_BYTES + 1, WORD_BYTES):
        digest = scramble(digest ^ word_at(bases, start))
    return digest


@kernel
def lot(digest: np.uint64, index: int) -> int:
    """Draw a number from 0 to 255, with which to break a tie for the choice number `index`.

    `digest` is a hash of the read's bases. So ties fall evenly, and the same way in every run.
    """
    return int(np.int64(scramble(digest + np.uint64(index)) >> np.uint64(64 - _LOT_BITS)))


@kernel
def select_hits(found: list[Ints], digest: np.uint64) -> list[Ints]:
    """Choose the best hit for each part of a read, and return them best first.

    It sets their fields RIVAL, SUPPLEMENTARY and QUALITY. `digest` is for `lot`.
    """
    chosen = found if len(found) < 2 else _best_for_each_part(found, digest)
    for hit in chosen:
        hit[hits.QUALITY] = _mapping_quality(hit)
    return chosen


@kernel
def _best_for_each_part(found: list[Ints], digest: np.uint64) -> list[Ints]:
    keys = np.empty(len(found), np.int64)  # By falling rank, and then by lot.
    for index, hit in enumerate(found):
        keys[index] = lot(digest, index) - _LOTS * hit[hits.RANK]
    chosen = found[:0]  # Empty, and of a type that numba knows.
    for index in order_of(keys):
        hit = found[index]
        is_rival = False
        for better in chosen:
            if compete(hit, better):
                better[hits.RIVAL] = max(better[hits.RIVAL], hit[hits.RANK])
                is_rival = True
        is_scrap = len(chosen) > 0 and chosen[0][hits.IS_NOISY] and hit[hits.SCORE] < _SCRAP_SCORE
        if not is_rival and not is_scrap:
            hit[hits.SUPPLEMENTARY] = len(chosen) > 0
            chosen.append(hit)
    return chosen


@kernel
def _mapping_quality(hit: Ints) -> int:
    # The unseen rival loses as much to the mate as the hit does.
    cost_of_mate = hit[hits.SCORE] - hit[hits.RANK]
    rival_rank = max(hit[hits.RIVAL], _UNSEEN_RIVAL_SCORE - cost_of_mate)
    lead_in_mismatches = (hit[hits.RANK] - rival_rank) / ONE_MISMATCH
    errors = hit[hits.COLUMNS] - hit[hits.MATCHES]
    error_rate = (errors + _PRIOR_ERRORS) / (hit[hits.COLUMNS] + _PRIOR_COLUMNS)
    # An error gives any one of the three other bases a third of the time.
    quality = int(lead_in_mismatches * _QUALITY_PER_LOG10 * np.log10(error_rate / 3))
    return max(0, min(_MAX_QUALITY, quality))
