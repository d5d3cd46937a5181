"""Extending anchors to *hits*, the local alignments of a probe to a subcontig.

As in BLAST, an anchor is first extended without gaps, which is cheap and drops the chance matches.
Most genes are then aligned from end to end. The others go on with gaps. An anchor that lies on an
earlier hit is passed over.

A hit's CIGAR has the probe as its reference and the subcontig as its query.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.cigar import (
    MATCH,
    ON_QUERY,
    ON_REFERENCE,
    is_gap,
    length_of,
    operation_of,
    push_all,
    push_columns,
)
from haploom.align.base.dynamic_programming import (
    MATCH_GAIN,
    MISMATCH_COST,
    align_global,
    cigar_score,
    extend,
)
from haploom.core.arrays import Bases, Ints
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.gene_copies.gene_seeds import ON_CONTIG, ON_PROBE, PROBE, GeneSeeds

# The columns of a table of hits, after PROBE. A *diagonal* is a position on the subcontig less the
# position on the probe that it is aligned to.
PROBE_START, PROBE_END, START, END, MATCHES, COLUMNS, CIGAR_START, CIGAR_END = range(1, 9)
_LOW_DIAGONAL, _HIGH_DIAGONAL = 9, 10
HIT_COLUMNS = 11

# An extension without gaps ends when its score has fallen by this.
_MAX_FALL = 4 * MISMATCH_COST
# Without gaps, a hit must score this many matches more than its seed. Chance seldom does that.
_MIN_GAIN_OVER_SEED = 5
# A hit has this many matches, or else this share of a short probe's bases.
_MIN_MATCHES = 30
_MIN_SHARE_OF_SHORT_PROBE = 0.75
# A hit takes in the probe's last bases if they cost no more than this, so that a start or a stop
# codon counts although there are changes beside it. They may have gained or lost a few bases.
_END_BONUS = 6 * MISMATCH_COST
_MAX_END_LENGTH = 60
_MAX_END_SHIFT = 9
# Of two such ends, the one that keeps the gene's first or last codon is far more likely.
_CODON_BONUS = 2 * MISMATCH_COST
# An anchor lies on a hit if its diagonal is this near to those of the hit.
_DIAGONAL_TOLERANCE = 16


class Hits(NamedTuple):
    table: Ints  # By probe, and then by START.
    cigars: Ints


def find_hits(seeds: GeneSeeds, subcontig: Bases) -> Hits:
    table, cigars = _extend_anchors(seeds, subcontig, seeds.anchors(subcontig))
    return Hits(table[np.lexsort((table[:, START], table[:, PROBE]))], cigars)


@kernel
def _extend_anchors(seeds: GeneSeeds, bases: Bases, anchors: Ints) -> tuple[Ints, Ints]:
    table = np.empty((64, HIT_COLUMNS), np.int64)
    cigars = np.empty(1024, np.int64)
    count = 0
    at = 0
    first_open = 0  # The hits before this are of other probes, or end before the anchor.
    for anchor in range(len(anchors)):
        number = anchors[anchor, PROBE]
        on_probe, on_contig = anchors[anchor, ON_PROBE], anchors[anchor, ON_CONTIG]
        while first_open < count and (
            table[first_open, PROBE] != number or table[first_open, END] <= on_contig
        ):
            first_open += 1
        if _is_on_a_hit(table, first_open, count, on_probe, on_contig):
            continue
        probe = seeds.bases[seeds.offsets[number] : seeds.offsets[number + 1]]
        before, score_before = _gapless_reach(probe, bases, on_probe - 1, on_contig - 1, -1)
        after, score_after = _gapless_reach(probe, bases, on_probe, on_contig, 1)
        fewest_matches = min(_MIN_MATCHES, int(_MIN_SHARE_OF_SHORT_PROBE * len(probe)))
        if score_before + score_after < MATCH_GAIN * min(
            seeds.k + _MIN_GAIN_OVER_SEED, fewest_matches
        ):
            continue
        cigar, probe_start, start = _with_gaps(
            probe, bases, on_probe - before, on_contig - before, before + after
        )
        if count == len(table):
            table = np.concatenate((table, table))
        while at + len(cigar) > len(cigars):
            cigars = np.concatenate((cigars, cigars))
        _describe(table[count], cigar, probe_start, start)
        if table[count, MATCHES] >= fewest_matches:
            table[count, PROBE] = number
            table[count, CIGAR_START] = at
            table[count, CIGAR_END] = at + len(cigar)
            for code in cigar:
                cigars[at] = code
                at += 1
            count += 1
    return table[:count], cigars[:at].copy()


@borrowing_kernel
def _is_on_a_hit(table: Ints, first: int, end: int, on_probe: int, on_contig: int) -> bool:
    diagonal = on_contig - on_probe
    for hit in range(end - 1, first - 1, -1):
        low = table[hit, _LOW_DIAGONAL] - _DIAGONAL_TOLERANCE
        high = table[hit, _HIGH_DIAGONAL] + _DIAGONAL_TOLERANCE
        if low <= diagonal <= high and table[hit, START] <= on_contig < table[hit, END]:
            return True
    return False


@borrowing_kernel
def _gapless_reach(
    probe: Bases, bases: Bases, on_probe: int, on_contig: int, step: int
) -> tuple[int, int]:
    """Go from a pair of bases by steps of 1 or -1. Return the best length, and its score."""
    room = min(on_probe, on_contig) + 1
    if step > 0:
        room = min(len(probe) - on_probe, len(bases) - on_contig)
    score = best_score = best_length = 0
    for distance in range(room):
        is_match = probe[on_probe + step * distance] == bases[on_contig + step * distance]
        score += MATCH_GAIN if is_match else -MISMATCH_COST
        if score > best_score:
            best_score, best_length = score, distance + 1
        elif score < best_score - _MAX_FALL:
            break
    return best_length, best_score


@kernel
def _with_gaps(
    probe: Bases, bases: Bases, probe_start: int, start: int, length: int
) -> tuple[Ints, int, int]:
    """Extend a gapless alignment. Return its CIGAR, and its start on the probe and on `bases`."""
    probe_end, end = probe_start + length, start + length
    head, probe_in_head, in_head = _extension(probe[:probe_start], bases[:start], True)
    tail, probe_in_tail, in_tail = _extension(probe[probe_end:], bases[end:], False)
    first, first_on_contig = probe_start - probe_in_head, start - in_head
    last, last_on_contig = probe_end + probe_in_tail, end + in_tail
    start_cigar, before = _probe_end(probe[:first], bases[:first_on_contig], True)
    end_cigar, _ = _probe_end(probe[last:], bases[last_on_contig:], False)

    out = np.empty(len(start_cigar) + len(head) + length + len(tail) + len(end_cigar), np.int64)
    at = push_all(out, 0, start_cigar)
    at = push_all(out, at, head)
    at = push_columns(out, at, probe[probe_start:][:length], bases[start:][:length])
    at = push_all(out, at, tail)
    at = push_all(out, at, end_cigar)
    return out[:at], 0 if before else first, first_on_contig - before


@kernel
def _probe_end(probe: Bases, bases: Bases, backwards: bool) -> tuple[Ints, int]:
    """Align all that a hit lacks at one end. Return the CIGAR and the bases used, or nothing."""
    best, best_score, used = np.empty(0, np.int64), -_END_BONUS - 1, 0
    if not 0 < len(probe) <= min(_MAX_END_LENGTH, len(bases)):
        return best, used
    longest = min(len(probe) + _MAX_END_SHIFT, len(bases))
    for length in range(max(1, len(probe) - _MAX_END_SHIFT), longest + 1):
        own = bases[len(bases) - length :] if backwards else bases[:length]
        cigar = align_global(probe, own, _MAX_END_SHIFT)
        outer = cigar[0 if backwards else -1]
        keeps_codon = operation_of(outer) == MATCH and length_of(outer) >= 3
        score = cigar_score(cigar) + _CODON_BONUS * keeps_codon
        if score > best_score and not is_gap(outer):
            best, best_score, used = cigar, score, length
    return best, used


@kernel
def _extension(probe: Bases, bases: Bases, backwards: bool) -> tuple[Ints, int, int]:
    if not len(probe) or not len(bases):
        return np.empty(0, np.int64), 0, 0
    return extend(probe, bases, backwards)


@borrowing_kernel
def _describe(hit: Ints, cigar: Ints, probe_start: int, start: int) -> None:
    hit[PROBE_START] = hit[PROBE_END] = probe_start
    hit[START] = hit[END] = start
    hit[_LOW_DIAGONAL] = hit[_HIGH_DIAGONAL] = start - probe_start
    hit[MATCHES] = hit[COLUMNS] = 0
    for code in cigar:
        operation, length = operation_of(code), length_of(code)
        hit[PROBE_END] += length * ON_REFERENCE[operation]
        hit[END] += length * ON_QUERY[operation]
        hit[COLUMNS] += length
        hit[MATCHES] += length * (operation == MATCH)
        hit[_LOW_DIAGONAL] = min(hit[_LOW_DIAGONAL], hit[END] - hit[PROBE_END])
        hit[_HIGH_DIAGONAL] = max(hit[_HIGH_DIAGONAL], hit[END] - hit[PROBE_END])
