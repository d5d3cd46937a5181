"""All the places where a read aligns well, and which of them to report."""

import numpy as np

from haploom.align.dynamic import MATCH_GAIN, MISMATCH_COST
from haploom.arrays import Ints
from haploom.jit import kernel
from haploom.mapping.alignment import Query, align_chain
from haploom.mapping.anchors import ALL_USED, ONLY_REPEATS, POSITION, QUERY, rarest_anchors
from haploom.mapping.chaining import FIRST, LAST, SCORE, graph_chains, linear_chains, order_of
from haploom.mapping.hits import (
    CHAIN_SCORE,
    COLUMNS,
    MATCHES,
    QUALITY,
    RANK,
    RIVAL,
    SUPPLEMENTARY,
    doubt_differences,
    passes_through,
    read_span,
    same_place,
)
from haploom.mapping.hits import SCORE as HIT_SCORE
from haploom.mapping.seeds import Seeds
from haploom.mapping.strands import Strands
from haploom.mapping.wavefront import Waves
from haploom.sequence.kmers import scramble

SHORT_READ = 500
_MIN_SCORE = 30 * MATCH_GAIN
_BUDGET, _SECOND_BUDGET = 150, 3000
_MAX_RIVALS, _MAX_FAILURES, _MAX_QUALITY = 8, 20, 60


@kernel
def find_candidates(
    strands: Strands, seeds: Seeds, waves: Waves, query: Query, kmers: Ints
) -> list[Ints]:
    """A short read that aligns poorly by its rare k-mers is tried again with common ones."""
    found, size = [np.zeros(0, np.int64)][:0], len(query[0])
    for budget in _BUDGET + size // 8, _SECOND_BUDGET:
        anchors, usage = rarest_anchors(strands, seeds, kmers, budget)
        add_candidates(strands, waves, query, anchors, seeds.k, found)
        best = 0
        for hit in found:
            best, hit[RIVAL] = max(best, hit[HIT_SCORE]), hit[HIT_SCORE] * (usage == ONLY_REPEATS)
        is_good = best >= MATCH_GAIN * size * 9 // 10 and usage != ONLY_REPEATS
        if usage == ALL_USED or size > SHORT_READ or is_good:
            break
    return found


@kernel
def add_candidates(
    strands: Strands, waves: Waves, query: Query, anchors: Ints, k: int, found: list[Ints]
) -> None:
    """Align the chains of some anchors, unless `found` has their place, or a much better one."""
    size, failures = len(query[0]), 0
    fewest = 1 if size <= SHORT_READ else 3
    anchors, chains = linear_chains(anchors, k, size, k + 5 * (fewest - 1))
    anchors, chains = graph_chains(strands, anchors, chains, size)
    # Parts of chains: their anchors, their score, and the span of the read that they may align.
    parts = [(size, size, size, size, size)][:0]
    for chain in chains[::-1]:
        parts.append((chain[FIRST], chain[LAST], chain[SCORE], 0, size))
    while len(parts) and failures < _MAX_FAILURES:
        first, last, score, start, end = parts.pop()
        own = anchors[first:last]
        holder, rivals, outdone = _compare(strands, own, score, found)
        if holder < 0:
            if len(own) < fewest or outdone or rivals >= _MAX_RIVALS:
                continue
            hit = align_chain(strands, waves, query, own, (start, end))
            if not len(hit) or hit[HIT_SCORE] < min(_MIN_SCORE, MATCH_GAIN * size * 9 // 10):
                failures += size <= SHORT_READ
                continue
            hit[CHAIN_SCORE] = score
            holder = _keep(strands, hit, found)
        # What a hit leaves of its chain may align on its own.
        hit_start, hit_end = read_span(found[holder])
        left, right = first, last
        while left < last and anchors[left, QUERY] < hit_start:
            left += 1
        while right > left and anchors[right - 1, QUERY] >= hit_end:
            right -= 1
        for part in (first, left, start, hit_start), (right, last, hit_end, end):
            if 2 <= part[1] - part[0] < last - first:
                share = score * (part[1] - part[0]) // (last - first)
                parts.append((part[0], part[1], share, part[2], part[3]))


@kernel
def _compare(
    strands: Strands, anchors: Ints, score: int, found: list[Ints]
) -> tuple[int, int, bool]:
    """The hit that a chain lies on, or -1; how many cover it; whether one has twice its score."""
    rivals, outdone, span = 0, False, (anchors[0, QUERY], anchors[-1, QUERY] + 1)
    for index, hit in enumerate(found):
        shared = _overlap(span, read_span(hit))
        if shared > 0:
            for anchor in anchors[:: 1 + len(anchors) // 16]:
                if passes_through(strands, hit, 0, anchor[QUERY], anchor[POSITION]):
                    return index, rivals, outdone
        if 2 * shared > span[1] - span[0]:
            rivals, outdone = rivals + 1, outdone or hit[CHAIN_SCORE] > 2 * score
    return -1, rivals, outdone


@kernel
def _overlap(first: tuple[int, int], second: tuple[int, int]) -> int:
    return min(first[1], second[1]) - max(first[0], second[0])


@kernel
def _compete(first: Ints, second: Ints) -> bool:
    a, b = read_span(first), read_span(second)
    return 2 * _overlap(a, b) > min(a[1] - a[0], b[1] - b[0])


@kernel
def _keep(strands: Strands, hit: Ints, found: list[Ints]) -> int:
    """Two ways through one place are one hit, the better. Returns its index."""
    for index, other in enumerate(found):
        if _compete(hit, other) and same_place(strands, other, hit):
            if hit[HIT_SCORE] > other[HIT_SCORE]:
                hit[CHAIN_SCORE] = max(hit[CHAIN_SCORE], other[CHAIN_SCORE])
                found[index] = hit
            elif hit[HIT_SCORE] == other[HIT_SCORE]:
                doubt_differences(strands, other, hit)
            return index
    found.append(hit)
    return len(found) - 1


@kernel
def lot(digest: np.uint64, index: int) -> int:
    """From 0 to 255, by the read's bases: ties fall evenly, and the same way in every run."""
    return int(np.int64(scramble(digest + np.uint64(index)) >> np.uint64(56)))


@kernel
def reported(found: list[Ints], digest: np.uint64) -> list[Ints]:
    """The best hit of each part of the read, with its mapping quality."""
    chosen, keys = found[:0], np.empty(len(found), np.int64)
    for index, hit in enumerate(found):
        keys[index] = lot(digest, index) - 256 * hit[RANK]
    for index in order_of(keys):
        hit, is_rival = found[index], False
        for better in chosen:
            if _compete(hit, better):
                better[RIVAL], is_rival = max(better[RIVAL], hit[RANK]), True
        if not is_rival:
            hit[SUPPLEMENTARY] = len(chosen) > 0
            chosen.append(hit)
    for hit in chosen:
        # The lead counts in mismatches, each worth less the more errors the read has.
        lead = (hit[RANK] - max(hit[RIVAL], hit[RANK] - hit[HIT_SCORE] + _MIN_SCORE * 2 // 3)) / (
            MATCH_GAIN + MISMATCH_COST
        )
        errors = (hit[COLUMNS] - hit[MATCHES] + 1) / (hit[COLUMNS] + 100)
        hit[QUALITY] = max(0, min(_MAX_QUALITY, int(lead * -7.5 * np.log10(errors / 3))))
    return chosen
