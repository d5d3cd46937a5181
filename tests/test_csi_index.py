"""Reference sequences that are too long for the usual indexes, TBI and BAI, get a CSI index."""

import pysam
import pytest

import haploom
from haploom.formats.files import bgzf
from haploom.variants.vcf_writer import index_vcf, vcf_header
from running import build_from, call
from sequencing import write_fastq
from simulate import Simulator, apply_variants

# TBI and BAI cannot index a position from here on.
LIMIT = 2**29
SNP_POSITIONS = [2000, 7000]


def write_snps(path, length, positions):
    """Write and index a VCF with one sequence of this length. Positions count from 1."""
    lines = [vcf_header([("chr", length, "0" * 32)], "", ["s"])]
    lines += [f"chr\t{position}\t.\tA\tC\t.\tPASS\t.\tGT\t1\n" for position in positions]
    with bgzf.BgzfWriter(path) as out:
        out.write("".join(lines).encode())
    index_vcf(path, length)


def index_suffixes(path):
    return [index.suffix for index in path.parent.glob(f"{path.name}.*")]


@pytest.mark.parametrize(("length", "suffix"), [(LIMIT - 1, ".tbi"), (LIMIT, ".csi")])
def test_a_vcf_gets_a_csi_index_from_2_to_the_29_bases_on(tmp_path, length, suffix):
    vcf = tmp_path / "long.vcf.gz"
    write_snps(vcf, length, [length])
    assert index_suffixes(vcf) == [suffix]
    with pysam.TabixFile(str(vcf), index=f"{vcf}{suffix}") as records:
        assert len(list(records.fetch("chr", length - 1, length))) == 1


def test_a_record_beyond_2_to_the_29_is_fetched_through_the_csi_index(tmp_path):
    vcf = tmp_path / "long.vcf.gz"
    write_snps(vcf, 2 * LIMIT, [100, LIMIT + 100, LIMIT + 1_000_000])
    with pysam.TabixFile(str(vcf), index=f"{vcf}.csi", parser=pysam.asTuple()) as records:
        positions = [int(position) for _, position, *_ in records.fetch("chr", LIMIT, LIMIT + 200)]
    assert positions == [LIMIT + 100]


@pytest.fixture
def reference():
    return Simulator(1).dna(10_000)


@pytest.fixture
def built_with_csi(tmp_path, monkeypatch, reference):
    """A small build, with the limit lowered to the length of its reference."""

    def with_lower_limit(longest_sequence):
        return bgzf.needs_csi_index(longest_sequence + LIMIT - len(reference))

    for module in "haploom.variants.vcf_writer", "haploom.formats.reads.bam_output":
        monkeypatch.setattr(f"{module}.needs_csi_index", with_lower_limit)
    sim = Simulator(2)
    haplotype = apply_variants(reference, [sim.snp(reference, at) for at in SNP_POSITIONS])
    return build_from(tmp_path, reference, {"s": haplotype})


def test_a_build_with_csi_indexes_verifies_and_opens(built_with_csi):
    folder = built_with_csi.folder
    assert call("verify", folder, "-t", 1) == 0
    workspace = haploom.open(folder)
    for kind in "simple", "universal":
        assert index_suffixes(folder / f"{kind}.vcf.gz") == [".csi"]
        assert workspace.variants(kind=kind)["start"].to_list() == SNP_POSITIONS
        assert workspace.variants("chr:5001-10000", kind)["start"].to_list() == SNP_POSITIONS[1:]


def test_surjected_reads_are_fetched_through_a_csi_index(built_with_csi, reference, tmp_path):
    reads = [("left", reference[1000:1500]), ("right", reference[8000:8500])]
    fastq = write_fastq(tmp_path / "reads.fq", reads)
    bam = tmp_path / "reads.bam"
    assert call("map", built_with_csi.folder, fastq, "-o", bam, "--surject", "-t", 1) == 0
    assert index_suffixes(bam) == [".csi"]
    with pysam.AlignmentFile(str(bam), index_filename=f"{bam}.csi") as records:
        fetched = [(r.query_name, r.reference_start) for r in records.fetch("chr", 5000, 10_000)]
    assert fetched == [("right", 8000)]
