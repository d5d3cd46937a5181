"""`haploom genotype` on exomes, amplicons, short fragments, circles and mixed samples."""

import pysam
import pytest

from calling import called_alleles, genotyped, passing
from running import build_from
from sequencing import fragments, paired_reads, with_errors, write_fastq
from simulate import Simulator, apply_variants, reverse_complement

GENOME = Simulator(211).dna(12_000)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return build_from(tmp_path_factory.mktemp("plain"), GENOME, {"same": GENOME})


def keys(snps):
    return {(start, GENOME[start], base) for start, _, base in snps}


def write_pairs(folder, sim, pieces, adapters=("", "")):
    return [
        write_fastq(
            folder / f"r{mate}.fq",
            [
                (f"r{n}", with_errors(sim, (turn(text) + adapter)[:150], 0.002, 0))
                for n, text in enumerate(pieces)
            ],
        )
        for mate, turn, adapter in zip((1, 2), (str, reverse_complement), adapters, strict=True)
    ]


def test_heterozygous_calls_pass_in_targets_between_thin_reads(plain, tmp_path):
    sim = Simulator(212)
    snps = [sim.snp(GENOME, at) for at in range(1300, 12_000, 3000)]
    haplotypes = GENOME, apply_variants(GENOME, snps)
    targets = {(at, own): own[at - 300 : at + 300] for at, _, _ in snps for own in haplotypes}
    pieces = [*fragments(sim, targets, 250, 40, 50), *fragments(sim, {"g": GENOME}, 250, 2, 50)]
    reads = write_pairs(tmp_path, sim, [text for _, text in pieces])
    found = called_alleles(genotyped(plain, tmp_path / "x.vcf", "--reads", *reads))
    assert {(own.key, own.copies, own.passes) for own in found} == {
        (key, 1, True) for key in keys(snps)
    }


def test_the_adapters_that_mates_run_into_hide_no_indel(plain, tmp_path):
    sim = Simulator(213)
    indels = [(at, at + 4, "") if at % 400 else (at, at, "TGCAT") for at in range(400, 3000, 200)]
    haplotypes = {"a": GENOME[:3500], "b": apply_variants(GENOME[:3500], indels)}
    pieces = [text for _, text in fragments(sim, haplotypes, 65, 25, 10)]
    adapters = "AGATCGGAAGAGC" + sim.dna(100), "AGATCGGAAGAGC" + sim.dna(100)
    reads = write_pairs(tmp_path, sim, pieces, adapters)
    found = called_alleles(genotyped(plain, tmp_path / "x.vcf", "--reads", *reads))
    assert [(len(own.allele) - len(own.ref), own.copies, own.passes) for own in found] == [
        (len(bases) - (end - start), 1, True) for start, end, bases in indels
    ]


@pytest.mark.parametrize("copies", [20, 21, 200])
def test_variants_under_primers_are_called_from_the_neighbouring_amplicons(
    plain, tmp_path, capsys, copies
):
    sim = Simulator(214)
    starts = range(100, 2000, 180)
    snps = [sim.snp(GENOME, start + into) for start in starts[1:] for into in (10, 100)]
    sample = apply_variants(GENOME, snps)
    amplicons = [
        GENOME[at : at + 24] + sample[at + 24 : at + 236] + GENOME[at + 236 : at + 260]
        for at in starts
    ]
    reads = write_pairs(tmp_path, sim, amplicons * copies)
    primers = tmp_path / "primers.bed"
    primers.write_text(
        "".join(f"chr\t{at + into}\t{at + into + 24}\n" for at in starts for into in (0, 236))
    )
    vcf = genotyped(
        plain, tmp_path / "x.vcf", "--reads", *reads, "--ploidy", 1, "--primers", primers
    )
    assert passing(vcf) == keys(snps)
    assert "WARNING" not in capsys.readouterr().err
    genotyped(plain, vcf, "--reads", *reads, "--ploidy", 1)
    assert "Give the primers with --primers" in capsys.readouterr().err


def test_variants_at_the_origin_of_a_circle_are_called(plain, tmp_path):
    sim = Simulator(215)
    snps = [sim.snp(GENOME, at) for at in (0, 3, 40, 11_960, 11_997)]
    genome = apply_variants(GENOME, snps)
    reads = paired_reads(tmp_path / "r", sim, {"g": genome[6000:] + genome[:6000]}, 40, length=150)
    assert passing(genotyped(plain, tmp_path / "x.vcf", "--reads", *reads, "--ploidy", 1)) == keys(
        snps
    )


@pytest.mark.parametrize(("share", "allele"), [(0.03, None), (0.15, 0), (0.65, 1), (1, 1)])
def test_a_second_allele_in_a_haploid_is_written_with_its_share(
    plain, tmp_path, capsys, share, allele
):
    sim = Simulator(216)
    strains = {share: apply_variants(GENOME, [sim.snp(GENOME, 1000)]), 1 - share: GENOME}
    pieces = [
        text
        for part, own in strains.items()
        for _, text in fragments(sim, {"g": own[:2000]}, 280, 300 * part, 60)
    ]
    vcf = genotyped(
        plain, tmp_path / "x.vcf", "--reads", *write_pairs(tmp_path, sim, pieces), "--ploidy", 1
    )
    is_mixed = 0.1 < share < 0.9
    with pysam.VariantFile(str(vcf)) as records:
        found = [
            (own.start, list(own.filter), own.samples[0]["GT"][0], own.samples[0]["AF"][0])
            for own in records
        ]
    expected = 1000, ["Mixed" if is_mixed else "PASS"], allele, pytest.approx(share, abs=0.07)
    assert found == [expected] * (allele is not None)
    assert ("the sample looks mixed" in capsys.readouterr().err) == is_mixed
