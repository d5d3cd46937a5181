"""`haploom genotype`, against simulated truth and by way of bcftools."""

import pysam
import pytest

import haploom
from running import build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, apply_variants, reverse_complement


class Panel:
    """A graph of three haplotypes, and two more that have both its alleles and new ones."""

    def __init__(self, folder):
        sim = Simulator(21)
        ref = self.reference = sim.dna(30_000)
        inserted = sim.dna(800)
        self.large = {
            "known insertion": (5000, 5000, inserted),
            "known deletion": (10_000, 11_500, ""),
            "new insertion": (16_000, 16_000, sim.dna(700)),
            "new deletion": (21_000, 23_000, ""),
        }
        pool = [
            variant
            for variant in sim.small_variants(ref, 150, margin=600)
            if all(not start - 50 < variant[0] < end + 50 for start, end, _ in self.large.values())
        ]
        self.known, self.new = [v for n, v in enumerate(pool) if n % 5], pool[::5]
        in_graph = [self.known[::2], self.known[1::2], list(self.large.values())[:2]]
        haplotypes = {f"h{n}": apply_variants(ref, own) for n, own in enumerate(in_graph)}
        haplotypes["h2"] = reverse_complement(haplotypes["h2"])
        self.built = build_from(folder, ref, haplotypes)
        nested = (5000, 5000, apply_variants(inserted, [sim.snp(inserted, 400)]))
        large = (
            [nested, self.large["new deletion"]],
            [self.large["known deletion"], self.large["new insertion"]],
        )
        self.variants = [[*own, *(v for v in pool if sim.below(2))] for own in large]
        self.truth = [apply_variants(ref, own) for own in self.variants]

    def genotype(self, folder, genomes, depth, *options):
        """`depth` is that of each genome."""
        reads = paired_reads(folder / "r", Simulator(22), dict(enumerate(genomes)), depth)
        vcf = folder / "x.vcf.gz"
        assert (
            call(
                "genotype",
                self.built.folder,
                "--reads",
                *reads,
                "--sample",
                "<b>'s",
                "-o",
                vcf,
                *options,
            )
            == 0
        )
        run("bcftools", "norm", "--check-ref", "e", "-f", self.built.indexed_reference(), vcf)
        return vcf

    def spelled(self, vcf, haplotype):
        said = run(
            "bcftools", "consensus", "-f", self.built.indexed_reference(), "-H", haplotype, vcf
        )
        return "".join(said.stdout.splitlines()[1:])


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    return Panel(tmp_path_factory.mktemp("panel"))


def records(vcf):
    with pysam.VariantFile(str(vcf)) as file:
        return [(record, record.samples["<b>'s"]) for record in file.fetch("chr")]


def words(*texts):
    return {text[at : at + 31] for text in texts for at in range(len(text) - 30)}


@pytest.mark.parametrize("haplotype", [0, 1])
def test_a_haploid_sample_is_spelled_exactly_and_new_alleles_are_marked(panel, tmp_path, haplotype):
    vcf = panel.genotype(tmp_path, [panel.truth[haplotype]], 30, "--ploidy", 1)
    assert panel.spelled(vcf, 1) == panel.truth[haplotype]
    called = [
        record.info["KNOWN"][own["GT"][0] - 1] for record, own in records(vcf) if own["GT"][0]
    ]
    known = {*panel.known, panel.large["known deletion"]}
    assert called == [variant in known for variant in sorted(panel.variants[haplotype])]
    for _, own in records(vcf):
        assert len(own["GT"]) == 1
        assert own["AD"][own["GT"][0]] == max(own["AD"]) <= own["DP"]
        assert own["GQ"] > 20


def test_a_diploid_sample_has_its_genotypes_and_both_haplotypes_words(panel, tmp_path):
    vcf = panel.genotype(tmp_path, panel.truth, 20)
    assert words(panel.spelled(vcf, 1), panel.spelled(vcf, 2)) == words(*panel.truth)
    by_start = {record.start: own for record, own in records(vcf) if record.rlen == 1}
    snps = [v for v in panel.known if v[1] - v[0] == len(v[2]) == 1]
    assert [sum(by_start[v[0]]["GT"]) for v in snps] == [
        sum(v in own for own in panel.variants) for v in snps
    ]
    blocks = {}
    for snp in (v for v in snps if sum(by_start[v[0]]["GT"]) == 1):
        own = by_start[snp[0]]
        blocks.setdefault(own["PS"], set()).add(own["GT"][0] == (snp in panel.variants[0]))
    assert len(blocks) < len(snps) / 4
    assert all(len(sides) == 1 for sides in blocks.values())

    again = panel.genotype(tmp_path, panel.truth, 20, "-t", 1).read_bytes()
    assert panel.genotype(tmp_path, panel.truth, 20, "-t", 3).read_bytes() == again


def test_sites_without_reads_are_missing_and_that_is_said(panel, tmp_path, capsys):
    vcf = panel.genotype(tmp_path, [panel.reference[:9000]], 30)
    assert {own["GT"] for record, own in records(vcf) if 500 < record.start < 8500} == {(0, 0)}
    assert {(own["GT"], own["DP"]) for record, own in records(vcf) if record.start > 9000} == {
        ((None, None), 0)
    }
    assert "of the sites have no reads" in capsys.readouterr().err


def test_a_haplotype_of_a_rearranged_graph_gets_its_own_genotypes(built, example, tmp_path):
    reads = paired_reads(tmp_path / "r", Simulator(23), example.haplotypes["gamma#1"], 25)
    vcf = tmp_path / "x.vcf"
    figures = haploom.genotype(built.folder, reads, sample="g", output=vcf, ploidy=1, quiet=True)
    with pysam.VariantFile(str(vcf)) as file:
        called = {
            (r.chrom, r.start, r.samples[0].alleles[0])
            for r in file
            if r.samples[0]["GT"][0] and r.rlen == 1
        }
    snps = {
        (name, v[0], v[2])
        for name in ("chr1", "chr2")
        for v in example.truth["gamma#1"][name]
        if v[1] - v[0] == len(v[2]) == 1
    }
    assert {site for site in called if len(site[2]) == 1} == snps
    assert figures["new"] == 0


def test_unequal_files_of_pairs_leave_no_output(panel, tmp_path, capsys):
    first, second = paired_reads(tmp_path / "r", Simulator(24), {"c": panel.reference}, 1)
    second.write_text("".join(second.read_text().splitlines(keepends=True)[:40]))
    arguments = (
        "--reads",
        first,
        second,
        panel.built.folder,
        "--sample",
        "s",
        "-o",
        tmp_path / "x.vcf",
    )
    assert call("genotype", *arguments) == 1
    assert "r_2.fq: it ends after 10 reads, but" in capsys.readouterr().err
    assert not list(tmp_path.glob("*x.vcf*"))


@pytest.mark.parametrize("source", [(3000, 4000), (8700, 9000), (7000, 9000)])
def test_an_exact_duplication_is_called_only_in_its_carrier(tmp_path, source):
    ref = Simulator(25).dna(12_000)
    carrier = ref[:9000] + ref[slice(*source)] + ref[9000:]
    built = build_from(tmp_path, ref, {"carrier": carrier})
    for genome in ref, carrier:
        reads = paired_reads(tmp_path / "r", Simulator(26), {"g": genome}, 40)
        haploom.genotype(built.folder, reads, sample="<b>'s", output=tmp_path / "x.vcf.gz")
        ((_, own),) = records(tmp_path / "x.vcf.gz")
        assert max(own["GT"]) == (own["AD"][1] > 10) == (genome == carrier)
        assert own["DP"] > 20
        # Depth tells one copy from two only over more than a few read lengths.
        assert len(set(own["GT"])) == 1 or source[1] - source[0] < 500
