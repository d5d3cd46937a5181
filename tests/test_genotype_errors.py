"""`haploom genotype` learns each lane's errors, and its qualities mean what they say."""

import re

import pysam
import pytest

from calling import called_alleles, genotyped, passing, spelled
from running import build_from
from sequencing import fragments, long_reads, paired_reads, with_errors, write_fastq
from simulate import Simulator, apply_variants, reverse_complement


def diploid(tmp_path, seed, length=20_000, spacing=500):
    """A graph without variants, the two haplotypes of a sample, and its SNPs with their copies."""
    sim = Simulator(seed)
    ref = sim.dna(length)
    snps = [sim.snp(ref, at) for at in range(2000, length - 2000, spacing)]
    haplotypes = {"a": apply_variants(ref, snps), "b": apply_variants(ref, snps[::3])}
    truth = {(v[0], ref[v[0]], v[2]): 1 + (v in snps[::3]) for v in snps}
    return sim, build_from(tmp_path, ref, {"same": ref}), haplotypes, truth


@pytest.mark.parametrize("mark", ["!", '"', "#"])
def test_reads_whose_qualities_are_a_placeholder_are_used_whole(tmp_path, mark):
    sim, built, haplotypes, truth = diploid(tmp_path, 221, 8000)
    reads = paired_reads(tmp_path / "r", sim, haplotypes, 15)
    for path in reads:
        path.write_text(path.read_text().replace("I", mark))
    assert passing(genotyped(built, tmp_path / "x.vcf", "--reads", *reads)) == set(truth)


def test_a_noisy_lane_takes_nothing_from_a_good_one(tmp_path):
    sim, built, haplotypes, truth = diploid(tmp_path, 222)
    haplotypes["a"] = apply_variants(haplotypes["a"], [(10_250, 10_253, "")])
    good = "--reads", *paired_reads(tmp_path / "r", sim, haplotypes, 12)
    noisy = "--reads", long_reads(tmp_path / "long.fq", sim, haplotypes, 20, rate=0.12)
    alone = passing(genotyped(built, tmp_path / "x.vcf", *good))
    assert len(alone) == len(truth) + 1
    assert passing(genotyped(built, tmp_path / "x.vcf", *good, *noisy)) == alone


def test_slips_in_homopolymers_are_learnt_by_base_and_length(tmp_path):
    """Runs of A lose a base in 3 of 10 reads. Those of C never do, so there a loss is a variant."""
    sim = Simulator(223)
    runs = ["G" + "AC"[number % 2] * 9 + "T" for number in range(80)]
    ref = sim.dna(2000) + "".join(run + sim.dna(100) for run in runs) + sim.dna(2000)
    gained, lost = (2000 + 111 * number + 1 for number in (40, 41))
    first = apply_variants(ref, [(gained, gained, "A"), (lost, lost + 1, "")])
    second = apply_variants(ref, [(gained, gained, "A")])

    def slipped(text):
        text = re.sub("A{8,}|T{8,}", lambda run: run[0][sim.random() < 0.3 :], text)
        return with_errors(sim, text, 0.002)

    pieces = fragments(sim, {"a": first, "b": second}, 3000, 15, 500)
    reads = write_fastq(tmp_path / "r.fq", [(name, slipped(text)) for name, text in pieces])
    built = build_from(tmp_path, ref, {"same": ref})
    found = called_alleles(genotyped(built, tmp_path / "x.vcf", "--reads", reads))
    assert [(own.key, own.copies) for own in found if own.passes] == [
        ((gained - 1, "G", "GA"), 2),
        ((lost - 1, "GC", "G"), 1),
    ]


def test_each_allele_of_an_imperfect_tandem_repeat_is_called_whole(tmp_path):
    sim = Simulator(224)
    left, right = sim.dna(1500) + "CC", "CC" + sim.dna(1500)

    def repeat(first, second):
        return left + "GATA" * first + "GATGATA" + "GATA" * second + right

    built = build_from(tmp_path, repeat(4, 9), {"same": repeat(4, 9)})
    true = [repeat(4, 12), repeat(4, 7)]
    reads = paired_reads(tmp_path / "r", sim, dict(enumerate(true)), 20, length=150)
    vcf = genotyped(built, tmp_path / "x.vcf.gz", "--reads", *reads)
    assert sorted(spelled(built, vcf)) == sorted(true)
    assert [own.passes for own in called_alleles(vcf)] == [True, True]


def test_two_good_reads_of_four_make_a_heterozygous_call(tmp_path):
    _, built, haplotypes, truth = diploid(tmp_path, 225)
    tiles = [
        (f"r{name}{start}", (reverse_complement if shift else str)(text[start : start + 150]))
        for name, text in haplotypes.items()
        for shift in (0, 70)
        for start in range(shift + 25 * (name == "b") + 3, len(text) - 150, 150)
    ]
    reads = write_fastq(tmp_path / "r.fq", tiles)
    found = called_alleles(genotyped(built, tmp_path / "x.vcf", "--reads", reads))
    assert {own.key: own.copies for own in found if own.passes} == truth


def test_genotypes_at_low_depth_are_wrong_as_often_as_their_qualities_say(tmp_path):
    sim, built, haplotypes, truth = diploid(tmp_path, 226, 150_000, 300)
    reads = paired_reads(tmp_path / "r", sim, haplotypes, 3.5, rate=0.01)
    with pysam.VariantFile(str(genotyped(built, tmp_path / "x.vcf", "--reads", *reads))) as records:
        calls = [(own.samples[0], truth.get((own.start, *own.alleles), 0)) for own in records]
    wrong = sum(sum(own["GT"]) != copies for own, copies in calls)
    expected = sum(10 ** (-own["GQ"] / 10) for own, _ in calls)
    assert expected / 2 < wrong < 2 * expected
    assert all(sum(own["GT"]) == copies for own, copies in calls if own["GQ"] >= 30)
    assert all(len(own["PL"]) == 3 and min(own["PL"]) == 0 for own, _ in calls)


@pytest.mark.parametrize("is_deletion", [True, False])
@pytest.mark.parametrize("are_long", [True, False])
def test_a_new_long_allele_between_short_repeats_is_heterozygous(tmp_path, is_deletion, are_long):
    sim = Simulator(227)
    left, repeat, right = sim.dna(6000), sim.dna(25), sim.dna(6000)
    true = [left + repeat + right, left + repeat + sim.dna(120) + repeat + right]
    built = build_from(tmp_path, true[is_deletion], {"same": true[is_deletion]})
    reads = paired_reads(tmp_path / "r", sim, dict(enumerate(true)), 20, length=150)
    if are_long:
        reads = [long_reads(tmp_path / "r.fq", sim, dict(enumerate(true)), 15, rate=0.0005)]
    called = spelled(built, genotyped(built, tmp_path / "x.vcf.gz", "--reads", *reads))
    assert sorted(called, key=len) == true
