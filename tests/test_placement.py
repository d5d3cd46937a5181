"""Inversions among other variants, distant genomes, and the intervals whose place is in doubt."""

import pytest

from running import build_from
from simulate import Simulator, apply_variants, reverse_complement

either_strand = pytest.mark.parametrize("turn", [str, reverse_complement], ids=["+", "-"])


def filters(output, kind="simple"):
    return {int(cells[1]) - 1: cells[6] for cells in output.table(f"{kind}.vcf.gz")}


def unsure(output):
    return [(int(cells[1]), int(cells[2]), cells[5]) for cells in output.table("unsure.bed")]


@either_strand
@pytest.mark.parametrize(("before", "after"), [(2200, 600), (300, 5000), (4000, 4000)])
def test_an_inversion_between_two_insertions_is_found(tmp_path, before, after, turn):
    sim = Simulator(before)
    reference = sim.dna(12_000)
    inverted = reverse_complement(sim.diverged(reference[5300:6200], 100))
    contig = reference[:5300] + sim.dna(before) + inverted + sim.dna(after) + reference[6200:]
    output = build_from(tmp_path, reference, {"s": turn(contig)})
    assert [cells[6] for cells in output.table("rearrangements.bedpe")] == ["inversion"] * 2
    lines = output.export("sv-vcf").read_text().splitlines()
    (record,) = (line.split("\t") for line in lines if "SVTYPE=INV" in line)
    info = dict(pair.split("=") for pair in record[7].split(";"))
    assert abs(int(record[1]) - 5300) < 10
    assert abs(int(info["END"]) - 6200) < 10
    insertions = [line.split("\t")[4] for line in lines if "SVTYPE=INS" in line]
    assert [len(own) for own in insertions] == pytest.approx([before, after], abs=10)
    assert all(own[1:] in contig for own in insertions)


def test_a_genome_on_a_draft_reference_has_its_snps_and_no_junction(tmp_path):
    sim = Simulator(1)
    genome = sim.dna(150_000)
    pieces = {f"c{at}": genome[at : at + 1500] for at in range(0, len(genome), 1500)}
    reference = {name: pieces[name] for name in sorted(pieces)}
    snps = [sim.snp(genome, at) for at in range(700, len(genome), 1500)]
    output = build_from(tmp_path, reference, {"s": apply_variants(genome, snps)})
    assert [(own.chrom, own.start) for own in output.variants()] == [(n, 700) for n in reference]
    assert output.table("rearrangements.bedpe") == []


@pytest.mark.parametrize("percent", [20, 25, 30])
def test_a_distant_genome_has_its_true_divergence_and_no_structural_variant(tmp_path, percent):
    """As in a virus, most changes are at the third base of a codon, and the ends are conserved."""
    sim = Simulator(percent)
    reference = sim.dna(10_500)
    chances = {0: 0.6 * percent, 1: 0.4 * percent, 2: 2 * percent}
    snps = [sim.snp(reference, at) for at in range(60, 10_440) if sim.below(100) < chances[at % 3]]
    output = build_from(tmp_path, reference, {"s": apply_variants(reference, snps)})
    (haplotype,) = output.summary["haplotypes"]
    assert haplotype["placed_bases"] == len(reference)
    assert output.table("bubbles.bed") == []
    assert [row.mapping_quality for row in output.rows()] == [60]
    assert output.summary["warnings"] == []
    header, row = output.table("haploom_mqc.tsv")
    (divergence,) = (cell for name, cell in zip(header, row, strict=True) if "ivergence" in name)
    assert float(divergence) == pytest.approx(100 * len(snps) / len(reference), rel=0.03)
    distance = output.export("distances").read_text().splitlines()[1].split("\t")[2]
    assert int(distance) == pytest.approx(len(snps), rel=0.05)


@either_strand
def test_a_contigs_end_in_a_repeat_is_unsure_and_the_rest_is_not(tmp_path, turn):
    sim = Simulator(2)
    repeat = sim.dna(1500)
    reference = sim.dna(8000) + repeat + sim.dna(8000) + repeat + sim.dna(3000)
    snps = [sim.snp(reference, 4000), sim.snp(reference, 8700)]
    output = build_from(tmp_path, reference, {"s": turn(apply_variants(reference, snps)[:9200])})
    ((start, end, reason),) = unsure(output)
    assert (abs(start - 8000) < 30, end, reason) == (True, 9200, "end_in_repeat")
    for kind in "simple", "universal":
        assert filters(output, kind) == {4000: "PASS", 8700: "Unsure"}
    assert output.export("distances").read_text().splitlines()[1] == "reference\t0\t1"


@either_strand
@pytest.mark.parametrize("loose", [0, 300])
def test_a_contigs_end_that_is_of_a_related_locus_has_no_sure_snps(tmp_path, turn, loose):
    sim = Simulator(7)
    reference = sim.dna(12_000)
    snps = [sim.snp(reference, at) for at in (3000, *range(6600, 7000, 12))]
    contig = apply_variants(reference, snps)[:7000] + sim.dna(loose)
    output = build_from(tmp_path, reference, {"s": turn(contig)})
    assert [at for at, own in filters(output).items() if own == "PASS"] == [3000]
    assert len(filters(output)) > 30


def test_a_short_contig_is_unsure_among_long_ones_unless_it_is_a_plasmid(tmp_path):
    sim = Simulator(8)
    chromosome, plasmid = sim.dna(60_000), sim.dna(1200)
    genome = apply_variants(chromosome, [sim.snp(chromosome, at) for at in (9000, 30_500)])
    contigs = {"a": genome[:30_000], "b": genome[30_000:31_000], "c": genome[31_000:]}
    contigs["d"] = apply_variants(plasmid, [sim.snp(plasmid, 600)])
    output = build_from(tmp_path, {"chr": chromosome, "plasmid": plasmid}, {"s": contigs})
    assert filters(output) == {9000: "PASS", 30_500: "Unsure", 600: "PASS"}


@either_strand
def test_a_snp_that_could_be_of_either_copy_is_unsure_inside_a_long_contig(tmp_path, turn):
    """The contig has lost one of two equal copies, and nothing says which."""
    sim = Simulator(3)
    left, unit, right = sim.dna(20_000), sim.dna(3000), sim.dna(20_000)
    reference = left + unit + unit + right
    contig = left + unit + right
    contig = apply_variants(contig, [sim.snp(contig, at) for at in (9000, 21_500, 30_000)])
    output = build_from(tmp_path, reference, {"s": turn(contig)})
    assert [row.mapping_quality for row in output.rows()] == [60]
    found = [(own.info.get("SVLEN"), filters(output)[own.start]) for own in output.variants()]
    assert found == [(None, "PASS"), ("-3000", "PASS"), (None, "Unsure"), (None, "PASS")]
    assert [reason for *_, reason in unsure(output)] == ["other_copy"]
    assert output.export("distances").read_text().splitlines()[1] == "reference\t0\t2"


def test_a_repeat_with_both_its_flanks_is_sure(tmp_path):
    sim = Simulator(4)
    repeat = sim.dna(3000)
    reference = sim.dna(8000) + repeat + sim.dna(8000) + repeat + sim.dna(3000)
    contig = apply_variants(reference, [sim.snp(reference, 9500)])
    output = build_from(tmp_path, reference, {"s": contig})
    assert (filters(output), unsure(output)) == ({9500: "PASS"}, [])
