"""BAM, CRAM, lanes, interleaved FASTQ and pipes as the reads of a command, and map's formats."""

import pysam
import pytest

from calling import bwa_alignments, called_alleles, genotyped, passing
from haploom.formats.reads import bam_input
from running import BIN, build_from, call, run
from sequencing import paired_reads, read_fastq
from simulate import Simulator, apply_variants, write_fasta


class Sample:
    """Reads of a diploid in each form, and the calls from its two FASTQ files."""

    def __init__(self, folder):
        sim = Simulator(95)
        self.folder, self.genome = folder, sim.dna(6000)
        self.built = build_from(folder, self.genome, {"same": self.genome})
        genomes = {"a": self.genome, "b": sim.diverged(self.genome, 500)}
        self.pair = paired_reads(folder / "r", sim, genomes, 20)
        mates = [path.read_text().splitlines(keepends=True) for path in self.pair]
        for mate, lines in enumerate(mates, 1):
            (folder / f"L1_{mate}.fq").write_text("".join(lines[:2000]))
            (folder / f"L2_{mate}.fq").write_text("".join(lines[2000:]))
        in_turn = (own[at : at + 4] for at in range(0, len(mates[0]), 4) for own in mates)
        (folder / "both.fq").write_text("".join(map("".join, in_turn)))
        run("samtools", "import", *self.pair, "-o", folder / "unaligned.bam")
        for suffix in "bam", "cram":
            bwa_alignments(self.built, folder / f"sorted.{suffix}", *self.pair)
        self.expected = genotyped(self.built, folder / "x.vcf", "--reads", *self.pair).read_text()
        assert len(passing(folder / "x.vcf")) > 8


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    return Sample(tmp_path_factory.mktemp("sample"))


@pytest.mark.parametrize(
    "reads",
    [
        "both.fq",
        "unaligned.bam",
        "sorted.bam",
        "sorted.cram",
        "r_1.fq --reads r_2.fq",
    ],
)
def test_every_form_gives_the_same_calls(sample, tmp_path, monkeypatch, reads):
    monkeypatch.chdir(sample.folder)
    monkeypatch.setattr(bam_input, "_MAX_WAITING", 10)
    vcf = genotyped(sample.built, tmp_path / "x.vcf", "--reads", *reads.split())
    assert vcf.read_text() == sample.expected


def test_two_lanes_give_the_calls_of_one_but_for_their_own_error_rates(sample, tmp_path):
    lanes = [["--reads", *sorted(sample.folder.glob(f"L{lane}_?.fq"))] for lane in (1, 2)]
    found = called_alleles(genotyped(sample.built, tmp_path / "x.vcf", *lanes[0], *lanes[1]))
    assert found == [
        own._replace(quality=pytest.approx(own.quality, rel=0.02))
        for own in called_alleles(sample.folder / "x.vcf")
    ]


@pytest.mark.parametrize("reads", ["- < sorted.bam", "<(gzip < r_1.fq) <(cat r_2.fq)"])
def test_reads_may_come_from_pipes(sample, tmp_path, reads):
    command = f"{BIN}/haploom genotype out --sample s -o {tmp_path}/x.vcf --reads {reads}"
    run("bash", "-c", command, cwd=sample.folder)
    assert (tmp_path / "x.vcf").read_text() == sample.expected


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_a_region_takes_its_own_reads_and_the_unmapped_ones(tmp_path, capsys, suffix):
    sim = Simulator(96)
    locus, inserted, other = sim.dna(5000), sim.dna(1200), sim.dna(5000)
    whole = build_from(tmp_path / "whole", {"a": locus, "b": other}, {"same": locus})
    built = build_from(tmp_path / "locus", locus, {"same": locus})
    genomes = {"own": apply_variants(locus, [(2500, 2500, inserted)]), "other": other}
    reads = paired_reads(tmp_path / "r", sim, genomes, 30)
    aligned = bwa_alignments(whole, tmp_path / f"r.{suffix}", *reads)
    reference = whole.indexed_reference().rename(tmp_path / "moved.fa")
    options = "--reads", aligned, "--region", "a", "--ploidy", 1
    if suffix == "cram":
        assert call("map", built.folder, aligned, "--region", "b", "-o", tmp_path / "x.gaf") == 1
        assert "Give its reference with --cram-reference" in capsys.readouterr().err
    vcf = genotyped(built, tmp_path / "x.vcf", *options, "--cram-reference", reference)
    assert [len(allele) - len(ref) for _, ref, allele in passing(vcf)] == [len(inserted)]
    gaf = tmp_path / "x.gaf"
    assert call("map", whole.folder, aligned, "--region", "a", "-o", gaf) == 0
    assert {line.split(":")[0] for line in gaf.read_text().splitlines()} == {"own"}


@pytest.mark.parametrize("suffix", ["sam", "bam", "cram"])
def test_an_output_has_the_format_of_its_name_and_a_read_group_a_lane(sample, tmp_path, suffix):
    output = tmp_path / f"x.{suffix}"
    lanes = [["--reads", *sorted(sample.folder.glob(f"L{lane}_?.fq"))] for lane in (1, 2)]
    assert (
        call("map", sample.built.folder, *lanes[0], *lanes[1], "--sample", "s", "-o", output) == 0
    )
    reference = write_fasta(tmp_path / "ref.fa", {"chr": sample.genome})
    with pysam.AlignmentFile(str(output), reference_filename=str(reference)) as file:
        groups = {group["ID"]: group["SM"] for group in file.header["RG"]}
        assert (file.format, list(groups.values())) == (suffix.upper(), ["s", "s"])
        records = list(file)
    assert {record.get_tag("RG") for record in records} == set(groups)
    assert sum(record.is_proper_pair for record in records) == len(read_fastq(*sample.pair))


def test_a_bam_file_that_is_cut_short_is_refused(sample, tmp_path, capsys):
    (tmp_path / "cut.bam").write_bytes((sample.folder / "sorted.bam").read_bytes()[:20_000])
    assert call("map", sample.built.folder, tmp_path / "cut.bam", "-o", tmp_path / "x.gaf") == 1
    assert "cut.bam: the file is truncated or damaged" in capsys.readouterr().err
    assert not (tmp_path / "x.gaf").exists()
