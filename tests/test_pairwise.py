"""Base-level alignment of two sequences."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.align.base.cigar import DELETION, INSERTION, MATCH, MISMATCH, length_of, operation_of
from haploom.align.base.dynamic_programming import align_global, cigar_score
from haploom.align.local.global_aligner import align_pair
from haploom.core.bases import as_bases
from simulate import Simulator, apply_variants

LETTERS = {MATCH: "=", MISMATCH: "X", INSERTION: "I", DELETION: "D"}
short = st.text("AC", max_size=14) | st.text("ACGT", max_size=40)


def checked_text(ref, query, cigar):
    """Check that a CIGAR is a global alignment of the two sequences, and return it as text."""
    ref_at = 0
    query_at = 0
    for operation, length in zip(operation_of(cigar), length_of(cigar), strict=True):
        assert length > 0
        if operation in (MATCH, MISMATCH):
            pairs = zip(ref[ref_at:][:length], query[query_at:][:length], strict=True)
            assert all((first == second) == (operation == MATCH) for first, second in pairs)
        if operation != INSERTION:
            ref_at += length
        if operation != DELETION:
            query_at += length
    assert (ref_at, query_at) == (len(ref), len(query))
    return "".join(f"{length_of(code)}{LETTERS[operation_of(code)]}" for code in cigar)


def aligned(ref, query):
    return checked_text(ref, query, align_pair(as_bases(ref), as_bases(query)))


def naive_score(ref, query):
    """Find the best score of a global alignment, by trying gaps of every length at every cell."""
    best = {(0, 0): 0}
    for i in range(len(ref) + 1):
        for j in range(len(query) + 1):
            if (i, j) == (0, 0):
                continue
            gaps = [(best[i - length, j], length) for length in range(1, i + 1)]
            gaps += [(best[i, j - length], length) for length in range(1, j + 1)]
            ways = [score - min(30 + 10 * length, 250 + length) for score, length in gaps]
            if i and j:
                ways.append(best[i - 1, j - 1] + (10 if ref[i - 1] == query[j - 1] else -20))
            best[i, j] = max(ways)
    return best[len(ref), len(query)]


@given(short, short)
def test_the_full_matrix_gives_the_best_score(ref, query):
    cigar = align_global(as_bases(ref), as_bases(query), 100)
    checked_text(ref, query, cigar)
    assert cigar_score(cigar) == naive_score(ref, query)


@given(st.integers(0, 10**6))
def test_any_pair_gets_a_valid_alignment(seed):
    sim = Simulator(seed)
    units = [sim.dna(1 + sim.below(sim.below(900) + 1)) for _ in range(4)]

    def mosaic():
        parts = [units[sim.below(4)] * (1 + sim.below(3)) for _ in range(sim.below(5))]
        return sim.diverged("".join(parts), 10 + sim.below(200))

    ref, query = mosaic(), mosaic()
    assert bool(aligned(ref, query)) == bool(ref or query)


def test_gaps_are_left_aligned():
    assert aligned("GGTCAAAATCGG", "GGTCAAATCGG") == "4=1D7="
    assert aligned("GGTTCACACAGGT", "GGTTCACACACAGGT") == "4=2I9="


@pytest.mark.parametrize("size", [200, 550, 5000])
def test_unrelated_sequence_is_one_insertion_and_one_deletion(size):
    sim = Simulator(size)
    left, right = sim.dna(500), sim.dna(500)
    text = aligned(left + sim.dna(size) + right, left + sim.dna(size) + right)
    gaps = re.findall(r"(\d+)([ID])", text)
    assert [letter for length, letter in gaps if int(length) > size - 60] == ["I", "D"]


def test_a_divergent_island_between_two_insertions_is_aligned():
    sim = Simulator(1)
    ref = sim.dna(3000)
    island = sim.diverged(ref[1000:2000], 12)
    query = apply_variants(ref, [(1000, 2000, sim.dna(4000) + island + sim.dna(3000))])
    assert sum(map(int, re.findall(r"(\d+)=", aligned(ref, query)))) > 2850


@given(st.integers(0, 10**6), st.integers(15, 80), st.integers(3, 25), st.integers(3, 25))
def test_a_divergent_stretch_with_a_tandem_repeat_aligns_nearly_as_the_whole_matrix_does(
    seed, unit_length, ref_units, query_units
):
    """It lies between unrelated sequences, so that only short seeds can find it."""
    sim = Simulator(seed)
    unit, left, right = sim.dna(unit_length), sim.dna(300), sim.dna(300)
    ref = sim.dna(300) + left + unit * ref_units + right + sim.dna(50)
    query = sim.dna(50) + sim.diverged(left + unit * query_units + right, 20) + sim.dna(300)
    ref, query = as_bases(ref), as_bases(query)
    best = cigar_score(align_global(ref, query, len(ref) + len(query)))
    assert cigar_score(align_pair(ref, query)) >= 0.9 * best
