"""Lenders that are ruled out by their k-mers could not have lent."""

from hypothesis import given
from hypothesis import strategies as st

from haploom.core.bases import as_bases
from haploom.msa.loans.absent_kmers import fewest_differences
from simulate import Simulator, apply_variants


@given(st.integers(0, 10_000), st.integers(10, 300))
def test_the_bound_is_at_most_the_differences_that_were_made(seed, spacing):
    sim = Simulator(seed)
    lender = sim.dna(2000)
    variants = sim.small_variants(lender, spacing)
    stretch = apply_variants(lender, variants)
    inserted = sum(len(bases) for _, _, bases in variants)
    assert fewest_differences(as_bases(stretch), as_bases(lender), inserted) <= len(variants)


def test_a_divergent_or_a_partial_lender_is_far():
    sim = Simulator(1)
    stretch = sim.dna(3000)
    for lender in sim.diverged(stretch, 30), stretch[:1500] + sim.dna(1500):
        assert fewest_differences(as_bases(stretch), as_bases(lender), 540) > 50
