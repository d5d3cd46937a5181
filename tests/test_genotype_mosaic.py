"""`haploom genotype` learns from the graph's haplotypes: copy numbers, low depth, large panels."""

import pysam
import pytest

from calling import called_alleles, genotyped, spelled
from haploom.core.bundle import Bundle, read_bundle
from running import build_from
from sequencing import long_reads, paired_reads
from simulate import Simulator, apply_variants, reverse_complement


def genotypes(vcf):
    with pysam.VariantFile(str(vcf)) as records:
        return [(record, record.samples[0]) for record in records]


class Duplication:
    """Like C4: two copies of a gene, each with or without an insertion, and of one of two types."""

    def __init__(self, folder):
        sim = Simulator(201)
        self.left, self.right, self.inserted = sim.dna(25_000), sim.dna(25_000), sim.dna(2500)
        self.parts = sim.dna(2000), sim.dna(3000), sim.dna(3000)
        self.types = {"A": "GACCCCTGTCCAGTGTTAGAC", "B": "GACCTCTCTCCAGTGATACAT"}
        panel = {
            own.replace(" ", "_"): self.haplotype(own)
            for own in ("AL", "AL BS", "AL BS BS", "AL AL", "BS")
        }
        self.built = build_from(folder, self.haplotype("AL BL"), panel)

    def haplotype(self, genes):
        first, second, third = self.parts
        copies = (
            first + self.inserted * (size == "L") + second + self.types[kind] + third
            for kind, size in genes.split()
        )
        return self.left + "".join(copies) + self.right

    def counted(self, haplotypes):
        probes = self.types["A"], self.types["B"], self.inserted[1000:1031]
        return [sum(text.count(probe) for text in haplotypes) for probe in probes]


@pytest.fixture(scope="module")
def duplication(tmp_path_factory):
    return Duplication(tmp_path_factory.mktemp("duplication"))


@pytest.mark.parametrize(
    "genes", [("AL BS", "AL BS"), ("AL", "AL"), ("AL BS BS", "AL BL"), ("AL AL", "BS")]
)
def test_the_copies_of_a_duplicated_gene_and_of_its_insertion_are_counted(
    duplication, tmp_path, genes
):
    true = list(map(duplication.haplotype, genes))
    reads = paired_reads(tmp_path / "r", Simulator(202), dict(enumerate(true)), 25, length=150)
    vcf = genotyped(duplication.built, tmp_path / "x.vcf.gz", "--reads", *reads)
    called = spelled(duplication.built, vcf)
    assert duplication.counted(called) == duplication.counted(true)
    assert sum(map(len, called)) == sum(map(len, true))


def test_long_reads_count_the_copies_too(duplication, tmp_path):
    true = [duplication.haplotype(genes) for genes in ("AL BS", "AL")]
    reads = long_reads(tmp_path / "r.fq", Simulator(203), dict(enumerate(true)), 20, 6000, 0.002)
    vcf = genotyped(duplication.built, tmp_path / "x.vcf.gz", "--reads", reads)
    assert duplication.counted(spelled(duplication.built, vcf)) == duplication.counted(true)


def test_the_units_of_a_tandem_array_are_counted_in_a_sample_that_the_graph_lacks(tmp_path):
    sim = Simulator(204)
    left, unit, right = sim.dna(10_000), sim.dna(2000), sim.dna(10_000)

    def array(copies):
        return left + unit * copies + right

    built = build_from(tmp_path, array(6), {f"h{own}": array(own) for own in (8, 11, 15, 19, 26)})
    reads = paired_reads(tmp_path / "r", sim, {"a": array(13), "b": array(21)}, 20, length=150)
    called = spelled(built, genotyped(built, tmp_path / "x.vcf.gz", "--reads", *reads))
    assert abs(sum(text.count(unit[500:540]) for text in called) - 34) <= 2


@pytest.mark.parametrize(("count", "depth"), [(6, 1), (40, 2)])
def test_recombinants_of_known_haplotypes_are_imputed_at_low_depth(tmp_path, count, depth):
    sim = Simulator(205)
    ref = sim.dna(60_000)
    pool = [sim.snp(ref, at) for at in range(500, 59_500, 100)]
    panel = [[snp for snp in pool if not sim.below(3)] for _ in range(count)]
    built = build_from(
        tmp_path, ref, {f"h{n}": apply_variants(ref, own) for n, own in enumerate(panel)}
    )
    true = (
        [v for v in panel[1] if v[0] < 30_000] + [v for v in panel[-1] if v[0] >= 30_000],
        panel[3],
    )
    genomes = {number: apply_variants(ref, own) for number, own in enumerate(true)}
    reads = paired_reads(tmp_path / "r", sim, genomes, depth / 2, length=150)
    found = called_alleles(genotyped(built, tmp_path / "x.vcf", "--reads", *reads))
    copies = {allele.start: allele.copies for allele in found if allele.filters == ("PASS",)}
    wrong = [v for v in pool if copies.get(v[0], 0) != sum(v in own for own in true)]
    assert len(wrong) <= 0.03 * len(pool)
    unread = [own for _, own in genotypes(tmp_path / "x.vcf") if not own["DP"]]
    assert unread
    assert max(own["GQ"] for own in unread) <= 30


def test_a_stretch_unlike_any_known_is_not_taken_for_a_known_deletion(tmp_path):
    sim = Simulator(206)
    ref = sim.dna(20_000)
    built = build_from(tmp_path, ref, {"deleted": ref[:8000] + ref[12_000:]})
    genome = ref[:8200] + sim.dna(3600) + ref[11_800:]
    reads = paired_reads(tmp_path / "r", sim, {"g": genome}, 30, length=150)
    vcf = genotyped(built, tmp_path / "x.vcf.gz", "--reads", *reads, "--ploidy", 1)
    assert spelled(built, vcf, 1) == [genome]


@pytest.mark.parametrize("copies", [0, 1, 2])
def test_a_known_inversion_has_a_record(tmp_path, copies):
    sim = Simulator(207)
    ref = sim.dna(7000)
    inverted = ref[:2000] + reverse_complement(ref[2000:4000]) + ref[4000:]
    built = build_from(tmp_path, ref, {"inverted": inverted})
    genomes = dict(enumerate([inverted] * copies + [ref] * (2 - copies)))
    reads = paired_reads(tmp_path / "r", sim, genomes, 20)
    ((record, own),) = genotypes(genotyped(built, tmp_path / "x.vcf", "--reads", *reads))
    assert (record.alts, list(record.filter), sum(own["GT"])) == (("<INV>",), ["PASS"], copies)
    assert abs(record.pos - 2000) + abs(record.stop - 4000) < 10
    assert own["PL"][copies] == 0


def test_an_index_of_the_first_format_is_made_again(tmp_path):
    sim = Simulator(208)
    ref = sim.dna(3000)
    built = build_from(tmp_path, ref, {"same": ref})
    reads = paired_reads(tmp_path / "r", sim, {"g": sim.diverged(ref, 500)}, 20)
    expected = genotyped(built, tmp_path / "x.vcf", "--reads", *reads).read_text()
    path = built.folder / "graph.gfa.gz.hgi"
    meta = read_bundle(path).meta
    path.unlink()
    Bundle(meta | {"format_version": 1}, {}).write(path)
    assert genotyped(built, tmp_path / "x.vcf", "--reads", *reads).read_text() == expected


@pytest.mark.parametrize("is_known", [True, False])
@pytest.mark.parametrize("distance", [1, 3])
def test_a_snp_beside_a_long_insertion_leaves_both_whole(tmp_path, is_known, distance):
    sim = Simulator(209)
    ref = sim.dna(4000)
    insertion = 2000, 2000, sim.dna(300 if is_known else 70)
    inserted = apply_variants(ref, [insertion])
    built = build_from(tmp_path, ref, {"h": inserted if is_known else ref})
    true = [
        ref if is_known else inserted,
        apply_variants(inserted, [sim.snp(ref, 2000 - distance)]),
    ]
    reads = paired_reads(tmp_path / "r", sim, dict(enumerate(true)), 20, length=150)
    called = spelled(built, genotyped(built, tmp_path / "x.vcf.gz", "--reads", *reads))
    assert sorted(map(len, called)) == sorted(map(len, true))
    assert not is_known or sorted(called) == sorted(true)


@pytest.mark.parametrize("turn", [str, reverse_complement])
def test_a_known_inversion_between_two_insertions_is_spelled_whole(tmp_path, turn):
    sim = Simulator(210)
    ref = sim.dna(16_000)
    inner = sim.dna(2000) + reverse_complement(ref[7000:8500]) + sim.dna(700)
    carrier = ref[:7000] + inner + ref[8500:]
    built = build_from(tmp_path, ref, {"carrier": turn(carrier)})
    reads = paired_reads(tmp_path / "r", sim, {"a": carrier, "b": ref}, 2, length=150)
    vcf = genotyped(built, tmp_path / "x.vcf.gz", "--reads", *reads)
    assert sorted(spelled(built, vcf), key=len) == [ref, carrier]
