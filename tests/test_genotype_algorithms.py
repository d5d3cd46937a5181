"""The algorithms of genotyping, beside naive oracles."""

from functools import cache
from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom.core.bases import as_bases
from haploom.genotyping.known.path_variants import Variant, applied, split_up
from haploom.genotyping.local.differences import INSERTED, KINDS, OTHER_KIND, run_kinds
from haploom.genotyping.local.realignment import WORK_ROWS, extension_cost, fit_cost
from haploom.genotyping.mosaic.copying import best_paths, donor_chances
from haploom.genotyping.mosaic.scores import Scores
from haploom.genotyping.reads.belonging import chances_of_belonging
from haploom.genotyping.reads.duplicates import molecule_shares
from haploom.genotyping.reads.placements import Placements


def random_scores(seed, units, haplotypes):
    """Each haplotype is a kind of its own, and is in one of two groups."""
    rng = np.random.default_rng(seed)
    size = haplotypes + 1
    squares = rng.normal(0, 4, (units, size, size))
    squares += squares.transpose(0, 2, 1)
    kinds, groups = np.tile(np.arange(size), (units, 1)), rng.integers(2, size=(units, size))
    offsets = np.arange(units + 1) * size**2
    return Scores(kinds, groups, np.full(units, size), offsets, squares.ravel()), squares


def walks(scores):
    """All series of donors that change only within a group."""
    return [
        donors
        for donors in product(range(scores.none), repeat=len(scores.sizes))
        if all(
            scores.groups[unit, donors[unit - 1]] == scores.groups[unit, donors[unit]]
            for unit in range(1, len(donors))
        )
    ]


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 3))
def test_the_mosaic_is_the_best_of_all_pairs_of_walks(seed, units, haplotypes):
    scores, squares = random_scores(seed, units, haplotypes)

    def score(pair):
        changes = np.count_nonzero(np.diff(pair, axis=1))
        return squares[range(units), *pair].sum() - 3.0 * changes

    everyone = np.tile(np.arange(haplotypes), (units, 1))
    found = best_paths(scores, everyone, everyone, 3.0)
    assert {tuple(own) for own in found.tolist()} <= set(walks(scores))
    assert score(found) == pytest.approx(max(map(score, product(walks(scores), repeat=2))))


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 3))
def test_the_chance_of_a_donor_is_the_sum_over_its_walks(seed, units, haplotypes):
    scores, squares = random_scores(seed, units, haplotypes)
    expected = np.zeros((units, haplotypes))
    for donors in walks(scores):
        chance = np.exp(squares[range(units), donors, 0].sum())
        for unit in range(1, units):
            group = scores.groups[unit, :-1] == scores.groups[unit, donors[unit]]
            chance *= 0.99 * (donors[unit] == donors[unit - 1]) + 0.01 / group.sum()
        expected[range(units), donors] += chance
    found = donor_chances(scores, np.zeros(units, np.int64))
    assert found / found.sum(axis=1, keepdims=True) == pytest.approx(expected / expected[0].sum())


@given(
    st.text("ACT", min_size=1, max_size=6),
    st.text("ACT", min_size=1, max_size=8),
    st.integers(0, 99),
)
def test_realignment_finds_the_cheapest_of_all_alignments(read, text, seed):
    rng = np.random.default_rng(seed)
    errors, qualities = rng.uniform(2, 9, KINDS), rng.integers(40, size=len(read), dtype=np.uint8)
    kinds = run_kinds(as_bases(text))

    @cache
    def rest(at, column, last):
        if at == len(read):
            return 0
        is_in_run = column and text[column - 1] == read[at]
        opening = errors[kinds[column - 1] + INSERTED] if is_in_run else errors[OTHER_KIND]
        ways = [(extension_cost(opening) if last == "I" else opening) + rest(at + 1, column, "I")]
        if column < len(text):
            deleting = errors[kinds[column]]
            ways.append(
                (read[at] != text[column]) * errors[qualities[at]] + rest(at + 1, column + 1, "")
            )
            ways.append(
                (extension_cost(deleting) if last == "D" else deleting) + rest(at, column + 1, "D")
            )
        return min(ways)

    found = fit_cost(
        (as_bases(read), qualities), (as_bases(text), kinds), errors, np.empty((WORK_ROWS, 20))
    )
    assert found == pytest.approx(min(rest(0, column, "") for column in range(len(text) + 1)))


@given(st.text("ACGT", max_size=30), st.text("ACGT", max_size=30))
def test_the_parts_of_a_variant_spell_it_and_do_not_touch(old, new):
    text = f"G{old}T".encode()
    parts = split_up(text, Variant(1, 1 + len(old), new.encode()))
    assert applied(text, 0, len(text), parts) == f"G{new}T".encode()
    assert all(one.end < other.start for one, other in pairwise(parts))


def placements(starts, ends, fits, origins=None):
    zeros = np.zeros(len(starts), np.int64)
    return Placements(
        starts, ends, zeros + 60, zeros > 0, fits, fits, zeros if origins is None else origins
    )


@pytest.mark.parametrize("jumping", [0, 60])
def test_loose_reads_belong_in_a_hole_and_not_on_top_of_others(jumping):
    """A read that goes on in unplaced sequence ends where the graph does."""
    length = 400_000
    tiled, on_top = np.arange(0, length - 150, 5), np.arange(100_000, 102_000, 5)
    starts = np.concatenate([tiled, on_top, np.full(jumping, 1000)])
    ends = np.append(starts[: len(starts) - jumping] + 150, np.full(jumping, length))
    fits = np.concatenate([abs(tiled - 201_000) > 1000, on_top < 0, np.ones(jumping, bool)])
    found = chances_of_belonging(placements(starts, ends, fits), np.ones(len(starts)), length, 0.5)
    assert found[~fits & (starts == 201_000)] > 0.99
    assert found[~fits & (starts == 101_000)] < 0.01


def test_the_molecules_of_an_amplicon_grow_smoothly_with_its_copies():
    def molecules(copies):
        origins = np.repeat(np.arange(10), copies)
        return molecule_shares(placements(origins, origins + 100, origins >= 0, origins)).sum() / 10

    found = [molecules(copies) for copies in range(1, 200)]
    assert found[0] == 1
    assert found[2] < 1.1
    assert found[-1] > 190
    assert np.diff(found).min() > 0
    assert np.diff(found).max() < 2
