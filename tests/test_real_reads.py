"""Real reads from Debian's example packages, beside minimap2, bwa and bcftools."""

import gzip
from collections import defaultdict
from itertools import islice

from calling import bwa_alignments, called_alleles, genotyped, passing
from gaf_checks import write_gfa
from real_genomes import BEE_VIRUS, ILLUMINA_READS, LAMBDA, NANOPORE_READS, read_fasta
from running import build_from, call, run
from simulate import Simulator, apply_variants


def spans_by_read(lines):
    spans = defaultdict(list)
    for read, _, start, end, *_ in map(str.split, lines.splitlines()):
        spans[read].append(range(int(start), int(end)))
    return spans.values()


def test_nanopore_reads_are_mapped_whole_as_minimap2_maps_them(tmp_path):
    gfa = write_gfa(tmp_path / "g.gfa", read_fasta(LAMBDA), [], [])
    assert call("map", gfa, NANOPORE_READS, "-o", tmp_path / "x.gaf") == 0
    own = spans_by_read((tmp_path / "x.gaf").read_text())
    peer = spans_by_read(run("minimap2", "-cx", "map-ont", LAMBDA, NANOPORE_READS).stdout)
    split = [sum(len(spans) > 1 for spans in found) for found in (own, peer)]
    aligned = [sum(len(set().union(*spans)) for spans in found) for found in (own, peer)]
    assert split[0] <= split[1]
    assert aligned[0] >= aligned[1]


def test_nanopore_reads_choose_among_known_alleles_and_add_few(tmp_path, capsys):
    """The graph has variants that lead from a changed genome to the true one, and false ones."""
    (genome,) = read_fasta(LAMBDA).values()
    sim = Simulator(101)
    large = [(20_000, 20_400, ""), (30_000, 30_000, sim.dna(500))]
    small = sim.small_variants(genome, 300, margin=3000)
    small = [v for v in small if all(abs(v[0] - start) > 600 for start, _, _ in large)]
    changes = small[::2] + large
    false = apply_variants(genome, changes + small[1::2])
    built = build_from(tmp_path, apply_variants(genome, changes), {"true": genome, "false": false})
    vcf = genotyped(built, tmp_path / "x.vcf", "--reads", NANOPORE_READS, "--ploidy", 1)
    true, absent = (
        {(v.start, v.ref, v.alts[0]) for v in built.variants() if v.calls[name] == "1"}
        for name in ("true", "false")
    )
    called = {allele.key for allele in called_alleles(vcf)}
    assert len(called & true) == len(true) > 60
    assert not called & absent
    assert sum(len(ref) + len(allele) > 400 for _, ref, allele in called) == len(large)
    assert not passing(vcf) - true
    assert "the reads are noisy" in capsys.readouterr().err


def test_illumina_reads_of_a_virus_give_the_snps_that_bcftools_finds(tmp_path):
    (genome,) = read_fasta(BEE_VIRUS).values()
    sim = Simulator(102)
    snps = [sim.snp(genome, at) for at in range(500, len(genome) - 500, 200)]
    reference = apply_variants(genome, snps)
    built = build_from(tmp_path, reference, {"same": reference})
    reads = tmp_path / "r.fq"
    with gzip.open(ILLUMINA_READS, "rt") as lines:
        reads.write_text("".join(islice(lines, 4 * 12_000)))
    own = passing(genotyped(built, tmp_path / "x.vcf", "--reads", reads, "--ploidy", 1))
    bam = bwa_alignments(built, tmp_path / "r.bam", reads)
    pileup = run("bcftools", "mpileup", "-f", built.indexed_reference(), bam).stdout
    run("bcftools", "call", "-mv", "--ploidy", 1, "-o", tmp_path / "peer.vcf", input=pileup)
    peer = passing(tmp_path / "peer.vcf")
    planted = {(start, base, genome[start]) for start, _, base in snps}
    assert len(own & planted) >= len(peer & planted) - 1 >= 45
    assert not own - peer - planted
    # The sample is a mixture of strains, so callers may differ where those are about as common.
    assert len(peer - own) <= 5
