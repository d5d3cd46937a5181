"""sv.rgfa.gz, bubbles.bed, blacklist.bed and rearrangements.bedpe."""

import pytest

from graph_checks import Gfa, assert_sound_graph
from haploom.core.bases import as_bases
from haploom.structural.tandem_arrays import is_same_allele
from running import build_from
from simulate import Simulator, apply_variants, reverse_complement, write_fasta


def test_the_example_has_its_three_bubbles(built, example):
    bubbles = built.table("bubbles.bed")
    assert [cells[:7] for cells in bubbles] == [
        ["chr1", "8000", "8000", "3", ".", "0,900,1016", "beta#1,gamma#1;alpha#1;alpha#2"],
        ["chr1", "15000", "15000", "2", "VNTR", "0,72", "alpha#2,beta#1;alpha#1,gamma#1"],
        ["chr1", "22000", "23200", "2", ".", "1200,0", "alpha#1,alpha#2,gamma#1;beta#1"],
    ]
    assert bubbles[0][7].split(",")[:2] == ["*", example.inserted]


def test_a_nested_insertion_adds_only_its_own_bases(built):
    added = [
        (c[4], len(c[2]), c[6])
        for c in built.table("sv.rgfa.gz")
        if c[0] == "S" and c[6] != "SR:i:0"
    ]
    assert added[-1] == ("SN:Z:alpha#2#left", 120, "SR:i:2")
    assert sum(length for _, length, _ in added) == 900 + 72 + 120


def test_the_example_has_its_inversion_and_its_translocation(built):
    found = [
        (*cells[0:6:3], cells[2], cells[5], *cells[6:11])
        for cells in built.table("rearrangements.bedpe")
    ]
    assert found == [
        ("chr1", "chr1", "30001", "34001", "inversion", "60", "-", "-", "beta#1"),
        ("chr1", "chr1", "30000", "34000", "inversion", "60", "+", "+", "beta#1"),
        ("chr1", "chr2", "50001", "13000", "translocation", "60", "-", "+", "gamma#1"),
        ("chr1", "chr2", "50000", "10001", "translocation", "60", "+", "-", "gamma#1"),
        ("chr2", "chr2", "10000", "13001", "translocation", "60", "+", "-", "gamma#1"),
    ]
    assert sum(first[1] != second[1] for first, second in Gfa(built.table("sv.rgfa.gz")).links) == 2


def test_an_insertion_in_a_reversed_contig_has_the_contigs_own_coordinates(tmp_path):
    sim = Simulator(1)
    ref, inserted = sim.dna(30_000), sim.dna(700)
    forward = sim.diverged(apply_variants(ref, [(25_000, 25_000, inserted)]), 2000)
    contigs = {"contig": reverse_complement(forward)}
    output = build_from(tmp_path, ref, {"s": contigs}, "--shard-size", 1)
    assert_sound_graph(output, {"chr": ref}, {"s#1": contigs})
    graph = Gfa(output.table("sv.rgfa.gz"))
    assert graph.spell([("s1", "+"), ("s3", "-"), ("s2", "+")])[24_900:25_200] in forward


def test_bubbles_are_classed_by_their_longest_allele(tmp_path):
    sim = Simulator(2)
    ref, alu, line = sim.dna(16_000), sim.dna(300), sim.dna(2000)
    alleles = {
        "STR": sim.diverged("CAG" * 80, 40),
        "VNTR": sim.diverged(sim.dna(45) * 8, 40),
        "low_complexity": "".join("AAAAAAAT"[sim.below(8)] for _ in range(100)) + sim.dna(20) * 6,
        "interspersed:SINE/Alu": reverse_complement(sim.diverged(alu, 10)),
        "interspersed:mixed": alu + line[:400],
        ".": sim.dna(500),
    }
    changes = [(2000 * n, 2000 * n, allele) for n, allele in enumerate(alleles.values(), 1)]
    library = write_fasta(tmp_path / "library.fa", {"AluY#SINE/Alu": alu, "L1#LINE/L1": line})
    output = build_from(
        tmp_path, ref, {"s": apply_variants(ref, changes)}, "--repeat-library", library
    )
    assert [cells[4] for cells in output.table("bubbles.bed")] == list(alleles)


def test_the_blacklist_adds_diverged_sources_and_takes_out_identical_ones(tmp_path):
    sim = Simulator(3)
    ref = sim.dna(40_000)
    changes = [
        (10_000, 10_000, sim.diverged(ref[30_000:31_000], 30)),
        (15_000, 15_000, ref[19_000:20_500]),
        (20_000, 21_000, ""),
    ]
    found = build_from(tmp_path, ref, {"s": apply_variants(ref, changes)}).table("blacklist.bed")
    expected = [(9950, 10_050), (14_950, 15_050), (20_500, 21_050), (30_000, 31_000)]
    for (_, start, end), wanted in zip(found, expected, strict=True):
        assert abs(int(start) - wanted[0]) + abs(int(end) - wanted[1]) < 15


def test_an_array_has_one_line_with_each_number_of_copies_once(tmp_path):
    sim = Simulator(4)
    left, unit, right = sim.dna(8000), sim.dna(3000), sim.dna(8000)
    units = [sim.diverged(unit, 200) for _ in range(9)]
    arrays = {f"less{at}": units[:at] + units[at + 1 :] for at in (0, 2, 5, 7)}
    arrays |= {f"more{at}": units[: at + 1] + units[at:] for at in (1, 6)}
    arrays |= {"both": units[1:8] + units[7:], "same": units}
    haplotypes = {name: left + "".join(own) + right for name, own in arrays.items()}
    whole, cut = (
        build_from(tmp_path / str(size), haplotypes["same"], haplotypes, "--shard-size", size)
        for size in (1_000_000, 1)
    )
    ((*_, lengths, carriers, _),) = whole.table("bubbles.bed")
    lengths = list(map(int, lengths.split(",")))
    assert [round((length - lengths[0]) / 3000) for length in lengths] == [0, -1, 1]
    assert carriers.replace("#1", "") == "both,same;less0,less2,less5,less7;more1,more6"
    assert cut.files() == whole.files()


@pytest.mark.parametrize(
    ("changes", "is_same"),
    [
        ([(300, 345, 0)], True),
        ([(0, 20, 20), (500, 500, 10), (990, 1000, 10)], True),
        ([(300, 360, 0)], False),
        ([(300, 370, 70)], False),
        ([(200, 300, 0), (700, 700, 100)], False),
    ],
)
def test_alleles_are_the_same_unless_50_bases_differ_in_one_place(changes, is_same):
    sim = Simulator(5)
    first = sim.dna(1000)
    second = apply_variants(first, [(start, end, sim.dna(new)) for start, end, new in changes])
    assert is_same_allele(as_bases(first), as_bases(sim.diverged(second, 100))) == is_same
