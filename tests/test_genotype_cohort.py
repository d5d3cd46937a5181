"""`haploom genotype` on several samples, with haploid sequences, and region by region."""

import pysam
import pytest

import haploom
from calling import called_alleles, genotyped
from haploom.genotyping.known import regions
from running import build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, apply_variants

SIM = Simulator(91)
REFERENCE = {"chr1": SIM.dna(6000), "chrX": SIM.dna(6000)}
OF_MOTHER, OF_SON = SIM.snp(REFERENCE["chr1"], 2000), (4000, 4000, SIM.dna(300))
ON_X = [SIM.snp(REFERENCE["chrX"], at) for at in (1000, 4000)]


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    """A graph without variants, and a sheet. The son has two lanes, and the start of X twice."""
    folder = tmp_path_factory.mktemp("family")
    first, x = REFERENCE.values()
    mother = {"a": first, "b": apply_variants(first, [OF_MOTHER]), "c": x, "d": x}
    son = {"a": first, "b": apply_variants(first, [OF_SON]), "c": apply_variants(x, ON_X)}
    paired_reads(folder / "m", SIM, mother, 20)
    for lane in "st":
        paired_reads(folder / lane, SIM, son | {"y": x[:2000]}, 10)
    (folder / "reads.csv").write_text(
        "sample,fastq_1,fastq_2,haploid\nson,s_1.fq,s_2.fq,chrX:2001-6000\n"
        "mother,m_1.fq,m_2.fq,\nson,t_1.fq,t_2.fq,\n"
    )
    return build_from(folder, REFERENCE, {"same": REFERENCE})


def genotypes(vcf):
    with pysam.VariantFile(str(vcf)) as records:
        return [
            (record.chrom, *(sorted(own["GT"]) for own in record.samples.values()))
            for record in records
        ]


def test_every_sample_is_genotyped_at_every_samples_new_alleles(family, tmp_path):
    vcf = tmp_path / "x.vcf.gz"
    assert (
        call("genotype", family.folder, "--input", family.folder.parent / "reads.csv", "-o", vcf)
        == 0
    )
    assert run("bcftools", "query", "-l", vcf).stdout.split() == ["son", "mother"]
    assert genotypes(vcf) == [
        ("chr1", [0, 0], [0, 1]),
        ("chr1", [0, 1], [0, 0]),
        ("chrX", [0, 1], [0, 0]),
        ("chrX", [1], [0, 0]),
    ]


@pytest.mark.parametrize("haploid", ["chrX", "chrX:3,001-5e+03,chr1:1-10", "x.bed"])
def test_haploid_places_are_named_or_in_a_bed_file(family, tmp_path, monkeypatch, haploid):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.bed").write_text("track name=x\r\nchrX\t2000\t6000\tnot PAR\r\n")
    reads = sorted(family.folder.parent.glob("s_?.fq"))
    vcf = genotyped(family, tmp_path / "x.vcf", "--reads", *reads, "--haploid", haploid)
    found = genotypes(vcf)
    assert (found[0], found[-1]) == (("chr1", [0, 1]), ("chrX", [1]))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--sample", "s", "--haploid", "X"], "with a name such as chr1, chrX"),
        (["--input", "reads.csv"], "it takes the place of --reads and --sample"),
        ([], "give either --reads and --sample, or a sheet"),
        (["--sample", "s", "--region", "chr1"], "--region needs BAM or CRAM"),
    ],
)
def test_a_wrong_call_is_explained(family, tmp_path, capsys, arguments, message):
    reads = family.folder.parent / "m_1.fq"
    options = "-o", tmp_path / "x.vcf", "--reads", reads, *arguments
    assert call("genotype", family.folder, *options) == 2
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_many_regions_give_the_calls_of_one(tmp_path, monkeypatch):
    sim = Simulator(92)
    ref = sim.dna(40_000)
    small = [v for v in sim.small_variants(ref, 300, margin=600) if not 19_000 < v[0] < 21_000]
    variants = [*small, (19_500, 20_500, "")]
    reads = paired_reads(tmp_path / "r", sim, {"g": apply_variants(ref, variants)}, 25)
    found = []
    for core in 40_000, 5000:
        monkeypatch.setattr(regions, "CORE_LENGTH", core)
        monkeypatch.setattr(regions, "MARGIN", 2000)
        built = build_from(tmp_path / str(core), ref, {"h": apply_variants(ref, small[::2])})
        vcf = tmp_path / f"{core}.vcf"
        haploom.genotype(built.folder, reads, sample="s", ploidy=1, output=vcf, threads=2)
        found.append([allele.key for allele in called_alleles(vcf)])
    assert found[0] == found[1]
    assert len(found[0]) == len(variants)
