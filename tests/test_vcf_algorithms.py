"""NovoGraph-Simple and NovoGraph-Universal against the paper's text, and their genotypes."""

from itertools import pairwise
from typing import NamedTuple

import pytest
from hypothesis import given
from hypothesis import strategies as st

from haploom import Settings
from haploom.core.bases import as_text
from haploom.variants.genotypes import FIRST_ALT, MISSING
from haploom.variants.simple import simple_records
from haploom.variants.universal import universal_records
from paper_vcf import simple_variants, span, ungapped, universal_variants
from running import ROOT
from simulate import apply_variants
from small_msa import as_shard_msa, small_msas


class Record(NamedTuple):
    start: int  # From 0.
    ref: str
    alts: list
    genotypes: list  # The number of each haplotype's allele.

    @property
    def end(self):
        return self.start + len(self.ref)


def as_list(bases, records):
    alts = [alt.decode() for alt in records.alts]
    genotypes = records.genotypes.table().alleles
    return [
        Record(
            start=int(records.starts[index]),
            ref=as_text(bases[records.starts[index] : records.ends[index]]),
            alts=alts[first_alt:last_alt],
            genotypes=genotypes[index].tolist(),
        )
        for index, (first_alt, last_alt) in enumerate(pairwise(records.first_alts))
    ]


def simple(ref, rows, **options):
    bases, msa = as_shard_msa(ref, rows, **options)
    return as_list(bases, simple_records(bases, msa))


def universal(ref, rows, **settings):
    bases, msa = as_shard_msa(ref, rows)
    records, _ = universal_records(bases, msa, Settings(**settings))
    return as_list(bases, records)


def normalised(ref, start, old, new, floor):
    """Trim a variant. Then move a gap left, a base at a time, until its anchor is at `floor`."""
    while old and new and old[-1] == new[-1]:
        old, new = old[:-1], new[:-1]
    while old and new and old[0] == new[0]:
        start += 1
        old, new = old[1:], new[1:]
    if old and new:
        return start, old, new
    while True:
        start -= 1
        old, new = ref[start] + old, ref[start] + new
        if start == floor or old[-1] != new[-1]:
            return start, old, new
        old, new = old[:-1], new[:-1]


@given(small_msas())
def test_simple_has_the_papers_variants_left_aligned(msa):
    ref, rows = msa
    expected_carriers = {}
    for number, row in enumerate(rows):
        first_column, _ = span(row)
        floor = len(ungapped(ref[:first_column]))
        for variant in simple_variants(ref, row):
            start, old, new = normalised(ungapped(ref), *variant, floor)
            expected_carriers.setdefault((start, old, new), []).append(number)
            floor = start + len(old)

    records = simple(ref, rows)
    carriers = {}
    for record in records:
        (alt,) = record.alts
        carriers[record.start, record.ref, alt] = [
            number for number, allele in enumerate(record.genotypes) if allele == FIRST_ALT
        ]
    assert carriers == expected_carriers
    assert len(records) == len(expected_carriers)
    assert [record.start for record in records] == sorted(record.start for record in records)


@given(small_msas(), st.sampled_from([2, 3, 4, 6, 10, 5000]), st.sampled_from([1, 2, 5000]))
def test_universal_has_the_papers_haplotypes(msa, u1, u2):
    without_anchors = []
    for record in universal(*msa, preset="novograph", max_haplotypes=u1, max_deletion=u2):
        start, ref, alts = record.start, record.ref, record.alts
        assert len(set(alts)) == len(alts)
        if any(len(alt) != len(ref) for alt in alts):
            assert all(alt[0] == ref[0] for alt in alts)
            without_anchors.append((start + 1, ref[1:], {alt[1:] for alt in alts}))
        else:
            without_anchors.append((start, ref, set(alts)))
    assert without_anchors == universal_variants(*msa, u1, u2)


@given(small_msas(), st.sampled_from([1, 2, 100]))
def test_genotypes_spell_each_whole_row_whatever_the_cap(msa, u1):
    ref, rows = msa
    whole_rows = {number: row for number, row in enumerate(rows) if " " not in row}
    for records in simple(ref, rows), universal(ref, rows, max_haplotypes=u1):
        for number, row in whole_rows.items():
            variants = [
                (record.start, record.end, record.alts[record.genotypes[number] - FIRST_ALT])
                for record in records
                if record.genotypes[number] >= FIRST_ALT
            ]
            assert apply_variants(ungapped(ref), variants) == ungapped(row)


@given(small_msas("AACN"))
def test_n_is_never_an_allele_and_universal_records_never_overlap(msa):
    for record in simple(*msa) + universal(*msa):
        assert all(allele and set(allele) <= set("ACGT") for allele in [record.ref, *record.alts])
    for before, after in pairwise(universal(*msa)):
        assert before.end <= after.start


def test_a_haplotype_that_is_absent_or_unknown_is_missing():
    msa = "GACGTAC", ["GACTTAC", "GACNTAC", "GAC    ", "GACGTAC"]
    assert simple(*msa) == universal(*msa) == [Record(3, "G", ["T"], [1, MISSING, MISSING, 0])]


def test_a_site_lost_to_a_deletion_is_missing_in_simple_and_an_allele_in_universal():
    msa = "GACGTAC", ["GACCTAC", "GA---AC"]
    assert simple(*msa) == [Record(1, "ACGT", ["A"], [0, 1]), Record(3, "G", ["C"], [1, MISSING])]
    assert universal(*msa) == [Record(1, "ACGT", ["A", "ACCT"], [2, 1])]


@pytest.mark.parametrize(
    ("qualities", "at_c", "at_t"),
    [([60, 3], 0, 1), ([3, 60], 1, 0), ([60, 30], MISSING, MISSING)],
)
def test_of_two_chains_that_disagree_only_a_surer_one_gives_the_genotype(qualities, at_c, at_t):
    records = simple("GACGTAC", ["GACTTAC", " ACCTA "], haplotypes=[0, 0], qualities=qualities)
    assert records == [Record(3, "G", ["C"], [at_c]), Record(3, "G", ["T"], [at_t])]


def test_a_contig_that_enters_inside_a_site_gives_a_recombinant():
    msa = "GACGTAC", ["GTTTTAC", "  CCTAC"]
    assert universal(*msa) == [Record(1, "ACG", ["ACC", "TCC", "TTT"], [3, MISSING])]


def test_u2_leaves_a_long_deletion_out_of_universal():
    msa = "GACGTAC", ["GA---AC", "GACCTAC"]
    assert universal(*msa, max_deletion=2) == [Record(3, "G", ["C"], [MISSING, 1])]


def test_the_example_on_the_method_page():
    msa = "CGATGC--TAG", ["CGCTGCAATAG", "CG--GCAGTAG"]
    page = (ROOT / "docs/method.md").read_text()
    table = page.partition("POS  REF  ALT   a  b")[2].partition("```")[0].splitlines()[1:]
    columns = [line[:35].split() for line in table], [line[35:].split() for line in table[:2]]
    for shown, records in zip(columns, (simple(*msa), universal(*msa)), strict=True):
        assert shown == [
            [
                str(start + 1),
                old,
                ",".join(alts),
                *("." if call < 0 else str(call) for call in calls),
            ]
            for start, old, alts, calls in records
        ]
