"""Where repeats are placed, which junctions are believed, and how sure each result is."""

import pytest

from graph_checks import Gfa, assert_sound_graph
from real_genomes import RAGOUT, chromosome_x
from running import build, build_from
from simulate import Simulator, apply_variants, reverse_complement

either_strand = pytest.mark.parametrize("turn", [str, reverse_complement], ids=["+", "-"])


def chains(output):
    """Reference sequence, start, end, strand and MAPQ of each, in the order of the ledger."""
    placed = (cells for cells in output.table("ledger.tsv") if cells[5] == "placed")
    return [(c[6], int(c[7]), int(c[8]), c[9], int(c[11])) for c in placed]


def junctions(output):
    return output.table("rearrangements.bedpe")


def carried(output, haplotype="s#1", kind="simple"):
    alleles = ((variant, variant.allele(haplotype)) for variant in output.variants(kind))
    return [(v.start, v.end, allele) for v, allele in alleles if allele not in (None, v.ref)]


@either_strand
@pytest.mark.parametrize("start", [20_000, 53_000, 120_000, 200_000])
def test_a_contig_that_starts_in_a_human_palindrome_is_one_chain(tmp_path, start, turn):
    reference = chromosome_x()[52_020_000:52_390_000]
    contig = Simulator(start).diverged(reference[start:], 1000)
    output = build_from(tmp_path, reference, {"s": turn(contig)})
    strand = "+" if turn is str else "-"
    assert chains(output) == [("chr", start, len(reference), strand, 60)]
    assert junctions(output) == []


@either_strand
def test_an_inverted_spacer_between_inverted_repeats_is_all_that_is_inverted(tmp_path, turn):
    """As in a plastid, whose small single-copy region comes in both directions."""
    sim = Simulator(1)
    large, repeat, small = sim.dna(5000), sim.dna(2000), "A" + sim.dna(1000) + "A"
    reference = large + repeat + small + reverse_complement(repeat)
    snps = [sim.snp(reference, 5500), sim.snp(reference, 9400)]
    contig = apply_variants(reference, [*snps, (7000, 8002, reverse_complement(small))])
    output = build_from(tmp_path, reference, {"s": turn(contig)})
    assert carried(output) == snps
    assert sorted((cells[2], cells[5], cells[6]) for cells in junctions(output)) == [
        ("7000", "8002", "inversion"),
        ("7001", "8003", "inversion"),
    ]
    links = Gfa(output.table("sv.rgfa.gz")).links
    assert sum(first[1] != second[1] for first, second in links) == 2


@either_strand
def test_a_contig_stays_on_its_chromosome_where_an_alt_contig_fits_better(tmp_path, turn):
    sim = Simulator(2)
    chromosome = sim.dna(50_000)
    snps = [sim.snp(chromosome, at) for at in range(15_050, 35_000, 120)]
    contig = apply_variants(chromosome, snps)
    reference = {"chr": chromosome, "chr_alt": contig[15_000:35_000]}
    output = build_from(tmp_path, reference, {"s": turn(contig)})
    assert [chain[:3] for chain in chains(output)] == [("chr", 0, 50_000)]
    assert carried(output) == snps


@either_strand
def test_a_y_chromosome_on_a_masked_pseudoautosomal_region_is_no_translocation(tmp_path, turn):
    sim = Simulator(3)
    shared, only_x, only_y = sim.dna(3000), sim.dna(6000), sim.dna(5000)
    reference = {"X": shared + only_x, "Y": "N" * 3000 + only_y}
    output = build_from(tmp_path, reference, {"s": turn(shared + only_y)})
    assert sorted(chain[:3] for chain in chains(output)) == [("X", 0, 3000), ("Y", 3000, 8000)]
    assert junctions(output) == []


def test_the_same_contig_is_a_translocation_if_nothing_is_masked(tmp_path):
    sim = Simulator(3)
    shared, only_x, only_y = sim.dna(3000), sim.dna(6000), sim.dna(5000)
    reference = {"X": shared + only_x, "Y": sim.dna(3000) + only_y}
    (junction,) = junctions(build_from(tmp_path, reference, {"s": shared + only_y}))
    assert (junction[0], junction[3], junction[6], junction[7]) == ("X", "Y", "translocation", "60")


@either_strand
def test_a_scaffold_over_a_centromere_gap_has_no_junction(tmp_path, turn):
    sim = Simulator(4)
    short_arm, long_arm = sim.dna(6000), sim.dna(7000)
    reference = short_arm + "N" * 2_500_000 + long_arm
    output = build_from(tmp_path, reference, {"s": turn(short_arm + "N" * 50 + long_arm)})
    assert sorted(chain[1:3] for chain in chains(output)) == [(0, 6000), (2_506_000, 2_513_000)]
    assert junctions(output) == []


@either_strand
@pytest.mark.parametrize("copy", [0, 1])
def test_a_repeat_follows_its_neighbour_across_a_scaffold_gap(tmp_path, copy, turn):
    sim = Simulator(5)
    repeat = sim.dna(2000)
    reference = sim.dna(60_000) + repeat + sim.dna(60_000) + repeat + sim.dna(1000)
    start = 60_000 + copy * 62_000
    scaffold = reference[start - 5000 : start - 200] + "N" * 200 + repeat
    output = build_from(tmp_path, reference, {"s": turn(scaffold)})
    assert sorted(chain[1:3] + chain[4:] for chain in chains(output)) == [
        (start - 5000, start - 200, 60),
        (start, start + 2000, 60),
    ]


@either_strand
def test_an_end_that_fits_another_copy_by_chance_stays_with_its_contig(tmp_path, turn):
    sim = Simulator(6)
    repeat = sim.dna(3000)
    snps = [sim.snp(repeat, at) for at in (1000, 1800, 2500)]
    other = apply_variants(repeat, snps)
    reference = sim.dna(8000) + repeat + sim.dna(30_000) + reverse_complement(other) + sim.dna(500)
    output = build_from(tmp_path, reference, {"s": turn(reference[:8000] + other)})
    assert [chain[1:3] for chain in chains(output)] == [(0, 11_000)]
    assert carried(output) == [(8000 + start, 8000 + end, base) for start, end, base in snps]


def test_a_short_bit_of_the_other_telomere_gets_no_chain(tmp_path):
    sim = Simulator(7)
    reference = sim.dna(20_000)
    contig = reverse_complement(reference[-80:-10]) + sim.dna(200) + reference[500:15_000]
    output = build_from(tmp_path, reference, {"s": contig})
    assert (len(chains(output)), junctions(output)) == (1, [])
    assert_sound_graph(output, {"chr": reference}, {"s#1": {"contig": contig}})


@pytest.mark.parametrize("length", [1000, 5000])
def test_a_move_of_a_kilobase_and_more_has_its_three_junctions(tmp_path, length):
    sim = Simulator(8)
    reference = sim.dna(60_000)
    moved = reference[10_000 : 10_000 + length]
    contig = apply_variants(reference, [(10_000, 10_000 + length, ""), (45_000, 45_000, moved)])
    output = build_from(tmp_path, reference, {"s": sim.diverged(contig, 1000)})
    assert [cells[6:8] for cells in junctions(output)] == [["translocation", "60"]] * 3


def test_a_variant_that_only_an_unsure_chain_has_does_not_pass(tmp_path):
    sim = Simulator(9)
    repeat = sim.dna(3000)
    reference = sim.dna(2000) + repeat + sim.dna(2000) + repeat + sim.dna(2000)
    contigs = {
        "unique": apply_variants(reference[:1500], [sim.snp(reference, 700)]),
        "repeat": apply_variants(repeat, [sim.snp(repeat, 1500)])[500:2500],
    }
    output = build_from(tmp_path, reference, {"s": contigs})
    assert [row.mapping_quality for row in output.rows()] == [60, 0]
    assert sorted(chain[4] for chain in chains(output)) == [0, 60]
    for kind in "simple", "universal":
        assert [cells[6] for cells in output.table(f"{kind}.vcf.gz")] == ["PASS", "Unsure"]


@pytest.mark.parametrize(("differences", "quality"), [(1, 10), (2, 20), (4, 40), (9, 60)])
def test_a_chain_is_the_surer_the_more_the_other_copy_differs(tmp_path, differences, quality):
    sim = Simulator(10)
    repeat = sim.dna(2000)
    other = apply_variants(repeat, [sim.snp(repeat, 200 + 150 * n) for n in range(differences)])
    reference = sim.dna(2000) + other + sim.dna(2000) + repeat + sim.dna(2000)
    output = build_from(tmp_path, reference, {"s": repeat})
    assert chains(output) == [("chr", 6000, 8000, "+", quality)]


@pytest.mark.parametrize("kind", ["simple", "universal"])
def test_where_two_contigs_disagree_the_record_says_so(tmp_path, kind):
    sim = Simulator(11)
    reference = sim.dna(3000)
    agreed, disputed, confirmed = (sim.snp(reference, at) for at in (1200, 1500, 1800))
    haplotypes = {
        "s": {
            "first": apply_variants(reference, [agreed])[:2000],
            "second": apply_variants(reference, [agreed, disputed, confirmed])[1000:],
        },
        "t": apply_variants(reference, [confirmed]),
    }
    records = build_from(tmp_path, reference, haplotypes).table(f"{kind}.vcf.gz")
    assert [(c[1], c[6], "CONFLICT=1" in c[7], *c[9:]) for c in records] == [
        ("1201", "PASS", False, "1", "0"),
        ("1501", "Conflict", True, ".", "0"),
        ("1801", "PASS", True, ".", "1"),
    ]


@either_strand
@pytest.mark.parametrize("distance", [0, 1, 2])
@pytest.mark.parametrize(("start", "end"), [(0, 2000), (400, 1700)], ids=["whole", "inside"])
def test_a_substitution_at_the_end_of_a_sequence_is_called(tmp_path, start, end, distance, turn):
    sim = Simulator(12)
    reference = sim.dna(2000)
    snps = [sim.snp(reference, start + distance), sim.snp(reference, end - 1 - distance)]
    contig = turn(apply_variants(reference, snps)[start:end])
    output = build_from(tmp_path, reference, {"s": contig})
    assert carried(output) == carried(output, kind="universal") == snps
    assert_sound_graph(output, {"chr": reference}, {"s#1": {"contig": contig}})


@either_strand
def test_a_deletion_in_a_human_minisatellite_is_one_deletion(tmp_path, turn):
    """An alignment can also creep through the repeat, by dozens of small gaps."""
    reference = chromosome_x()[26_090_000:26_120_000]
    contig = reference[:13_680] + reference[13_782:]
    (variant,) = build_from(tmp_path, reference, {"s": turn(contig)}).variants()
    assert variant.info["SVLEN"] == "-102"


def test_one_haplotypes_snp_does_not_move_a_duplication_of_the_others(tmp_path):
    sim = Simulator(13)
    reference = sim.dna(9000)
    copy = apply_variants(reference, [sim.snp(reference, 3100), sim.snp(reference, 4800)])
    duplicated = reference[:5000] + copy[3000:5000] + reference[5000:]
    # Each has a SNP of its own in the first copy, which leaves the duplication's place open.
    snps = [sim.snp(duplicated, at) for at in range(3300, 4500, 200)]
    others = {f"t{number}": apply_variants(duplicated, [snp]) for number, snp in enumerate(snps)}
    output = build_from(tmp_path, reference, {"s": duplicated, **others})
    assert [len(allele) - (end - start) for start, end, allele in carried(output)] == [2000]


@either_strand
def test_a_scaffold_follows_its_long_part_through_a_palindrome_and_a_gap(tmp_path, turn):
    """Each part fits other copies too, and finds its place only once its neighbour has."""
    reference = chromosome_x()[51_900_000:52_900_000]
    scaffold = reference[:495_914] + "N" * 50_000 + reference[545_914:562_000]
    sim = Simulator(14)
    variants = [sim.snp(scaffold, at) for at in range(500, 495_000, 900)]
    output = build_from(tmp_path, reference, {"s": turn(apply_variants(scaffold, variants))})
    assert sorted(chain[1:3] for chain in chains(output)) == [(0, 495_914), (545_914, 562_000)]
    assert junctions(output) == []


@either_strand
def test_a_scaffold_goes_on_past_a_gap_that_it_reaches_beyond_an_inserted_copy(tmp_path, turn):
    reference = chromosome_x()[51_900_000:52_900_000]
    before_gap = reference[:404_936] + reference[900_000:900_516] + reference[404_936:495_914]
    scaffold = Simulator(15).diverged(before_gap, 1000) + "N" * 50_000 + reference[545_914:585_000]
    output = build_from(tmp_path, reference, {"s": turn(scaffold)})
    assert sorted(chain[2] for chain in chains(output)) == [495_914, 585_000]


def test_new_copies_of_an_insertion_sequence_are_no_translocations(tmp_path):
    """N315 has eight copies of IS1181, and lacks some of those that COL has."""
    strains = RAGOUT / "S.Aureus/references"
    output = build(tmp_path / "out", strains / "COL.fasta.gz", strains / "N315.fasta.gz")
    assert junctions(output) == []
