"""What `haploom genotype` believes: qualities, strands, duplicates, and reads from elsewhere."""

import pytest

from calling import called_alleles, genotyped, passing
from real_genomes import chromosome_x
from running import build_from
from sequencing import long_reads, paired_reads
from simulate import Simulator, apply_variants, reverse_complement, write_fasta

GENOME = Simulator(81).dna(3000)
SNP = Simulator(82).snp(GENOME, 1500)
SNP_KEY = 1500, GENOME[1500], SNP[2]
CARRIER = apply_variants(GENOME, [SNP])


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return build_from(tmp_path_factory.mktemp("plain"), GENOME, {"same": GENOME})


def read(start, carries=False, reverse=False, quality=40):
    """A read of 100 bases as FASTQ, with this `quality` at the SNP."""
    bases = (CARRIER if carries else GENOME)[start : start + 100]
    marks = "".join(chr(33 + (quality if at == 1500 else 40)) for at in range(start, start + 100))
    if reverse:
        bases, marks = reverse_complement(bases), marks[::-1]
    return f"@{{}}\n{bases}\n+\n{marks}\n"


def called_from(plain, folder, reads):
    (folder / "r.fq").write_text("".join(text.format(f"r{n}x") for n, text in enumerate(reads)))
    return called_alleles(genotyped(plain, folder / "x.vcf", "--reads", folder / "r.fq"))


def tiled(carries, quality=40):
    """50 reads over each base, from each strand in turn. `carries` is given a read's number."""
    return [
        read(start, carries(number), number % 2, quality if carries(number) else 40)
        for number, start in enumerate(range(0, 2900, 2))
    ]


def test_the_quality_of_a_call_follows_that_of_its_bases(plain, tmp_path):
    def on_a_quarter(number):
        return number % 8 < 2

    (good,) = called_from(plain, tmp_path, tiled(on_a_quarter, quality=40))
    assert (good.key, good.copies, good.filters) == (SNP_KEY, 1, ("PASS",))
    (fair,) = called_from(plain, tmp_path, tiled(on_a_quarter, quality=16))
    assert fair.quality < good.quality - 20
    assert not any(poor.passes for poor in called_from(plain, tmp_path, tiled(on_a_quarter, 10)))


def test_an_allele_that_only_one_strand_shows_does_not_pass(plain, tmp_path):
    (found,) = called_from(plain, tmp_path, tiled(lambda number: number % 2))
    assert "StrandBias" in found.filters


def test_copies_of_one_molecule_count_once(plain, tmp_path):
    copies = [read(1451, carries=True), read(1441, carries=True, reverse=True)] * 20
    assert called_from(plain, tmp_path, tiled(lambda _: False) + copies) == []
    once = tiled(lambda number: number % 4 < 2)
    (alone,), (thrice,) = (called_from(plain, tmp_path, once * times) for times in (1, 3))
    assert thrice == alone._replace(quality=pytest.approx(alone.quality, abs=1))


@pytest.fixture(scope="module")
def locus(tmp_path_factory):
    """A graph of 50 kb of real chrX, and reads of it with SNPs, among those of 250 kb more."""
    folder = tmp_path_factory.mktemp("locus")
    sim = Simulator(83)
    own, elsewhere = chromosome_x()[24_000_000:][:50_000], chromosome_x()[47_000_000:][:250_000]
    snps = [sim.snp(own, at) for at in range(2000, 49_000, 1500)]
    reads = paired_reads(
        folder / "r", sim, {"own": apply_variants(own, snps), "far": elsewhere}, 20, length=150
    )
    write_fasta(folder / "genome.fa", {"own": own, "far": elsewhere})
    truth = {(start, own[start], base) for start, _, base in snps}
    return build_from(folder, own, {"same": own}), reads, truth


@pytest.mark.parametrize("mates", [1, 2])
def test_repeats_from_elsewhere_in_the_genome_give_no_call(locus, tmp_path, capsys, mates):
    built, reads, truth = locus
    vcf = genotyped(built, tmp_path / "x.vcf", "--reads", *reads[:mates])
    assert len(passing(vcf) & truth) >= len(truth) - (mates == 1)
    assert passing(vcf) <= truth
    assert all(len(allele.ref) + len(allele.allele) < 50 for allele in called_alleles(vcf))
    assert "give that with --decoy" in capsys.readouterr().err


def test_a_decoy_may_hold_the_locus_itself(locus, tmp_path, capsys):
    built, reads, truth = locus
    decoy = built.folder.with_name("genome.fa")
    vcf = genotyped(built, tmp_path / "x.vcf", "--reads", *reads, "--decoy", decoy)
    assert {allele.key for allele in called_alleles(vcf)} == passing(vcf) == truth
    assert "WARNING" not in capsys.readouterr().err


@pytest.mark.parametrize("rate", [0.002, 0.1])
def test_long_reads_of_a_diploid_give_its_known_alleles(tmp_path, capsys, rate):
    sim = Simulator(84)
    ref = sim.dna(20_000)
    small = [v for v in sim.small_variants(ref, 400, margin=3000) if not 9500 < v[0] < 11_000]
    first, second = [*small[::3], (10_000, 10_600, "")], [*small[::3], *small[1::3]]
    haplotypes = [apply_variants(ref, own) for own in (first, second, small[2::3])]
    built = build_from(tmp_path, ref, dict(zip("abc", haplotypes, strict=True)))
    reads = long_reads(tmp_path / "r.fq", sim, dict(enumerate(haplotypes[:2])), 20, rate=rate)
    found = called_alleles(genotyped(built, tmp_path / "x.vcf", "--reads", reads))
    expected = {
        (variant.start, variant.alts[0]): int(variant.calls["a"]) + int(variant.calls["b"])
        for variant in built.variants()
        if variant.calls["c"] == "0"
    }
    assert {(allele.start, allele.allele): allele.copies for allele in found} == expected
    assert ("the reads are noisy" in capsys.readouterr().err) == (rate > 0.01)
