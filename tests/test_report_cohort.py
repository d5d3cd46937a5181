"""What the report says of a cohort: its tree, distances, pieces, outliers and dot plots."""

import io
import re
from html import unescape
from itertools import combinations
from urllib.parse import unquote

import numpy as np
import pytest
from Bio import Phylo
from hypothesis import given, settings
from hypothesis import strategies as st

from haploom.core.arrays import true_runs
from haploom.core.covers import depths, in_any, in_both, in_first_only, is_covered
from haploom.exporting.core_rows import Row
from haploom.exporting.distances import Distances
from haploom.report import cohort_figures
from haploom.report.outliers import Measure, outliers
from haploom.report.relatedness import relatedness
from haploom.report.tree import Tree
from running import build_from, run
from simulate import Simulator, apply_variants, reverse_complement


def page_of(output):
    return (output.folder / "report.html").read_text()


def newick_of(output):
    return unquote(
        unescape(re.search(r'download="tree.nwk" href="[^,]*,(.*?)"', page_of(output))[1])
    )


def table_of(output, kind):
    """The cells of the page's table of this class."""
    text = re.search(f'<table class="haplotypes {kind}">(.*?)</table>', page_of(output), re.S)[1]
    return [re.findall("<td[^>]*>(.*?)</td>", row) for row in text.splitlines() if "<td" in row]


def clades_of(newick, outgroup, shortest=0):
    """The leaves beyond each inner branch that is long enough, as seen from the outgroup."""
    tree = Phylo.read(io.StringIO(newick), "newick")
    everyone = frozenset(leaf.name for leaf in tree.get_terminals())
    inner = (own for own in tree.get_nonterminals()[1:] if own.branch_length >= shortest)
    sides = (frozenset(leaf.name for leaf in own.get_terminals()) for own in inner)
    clades = (everyone - side if outgroup in side else side for side in sides)
    return {clade for clade in clades if 1 < len(clade) < len(everyone) - 1}


def along_a_tree(sim, count, free_places):
    """The SNPs of each isolate. A random lineage splits, and each half gains up to three."""
    lineages = [set()]
    while len(lineages) < count:
        parent = lineages.pop(sim.below(len(lineages)))
        for _ in range(2):
            new = (free_places.pop(sim.below(len(free_places))) for _ in range(sim.below(4)))
            lineages.append(parent | set(new))
    return lineages


def true_clades(lineages):
    places = set().union(*lineages.values())
    clades = (frozenset(name for name, own in lineages.items() if at in own) for at in places)
    return {clade for clade in clades if 1 < len(clade) < len(lineages)}


class Outbreak:
    """Drafts of 16 isolates, whose ancestor differs from the reference in 1% of its bases."""

    def __init__(self):
        sim = self.sim = Simulator(261)
        self.reference = sim.dna(20_000)
        ancestor = apply_variants(
            self.reference, [sim.snp(self.reference, at) for at in range(25, 20_000, 100)]
        )
        snps = {at: sim.snp(ancestor, at) for at in range(175, 19_900, 100)}
        lineages = along_a_tree(sim, 16, list(snps))
        self.lineages = {f"i{number:02}": own for number, own in enumerate(lineages)}
        self.genomes = {
            name: apply_variants(ancestor, [snps[at] for at in sorted(own)])
            for name, own in self.lineages.items()
        }

    def drafts(self):
        cuts = {name: 5000 + 100 * self.sim.below(100) for name in self.genomes}
        return {
            name: {"c1": own[: cuts[name]], "c2": reverse_complement(own[cuts[name] :])}
            for name, own in self.genomes.items()
        }


def assert_nearest_as_exported(output, *options):
    header, *rows = map(str.split, output.export("distances", *options).read_text().splitlines())
    exported = {row[0]: dict(zip(header[1:], row[1:], strict=True)) for row in rows}
    compared = [row for row in table_of(output, "assemblies") if row[-2]]
    assert compared
    for name, *_, nearest, snps in compared:
        assert exported[name][nearest] == snps


def test_the_tree_of_an_outbreak_has_the_clades_of_fasttree(tmp_path):
    outbreak = Outbreak()
    output = build_from(tmp_path, outbreak.reference, outbreak.drafts())
    theirs = run("fasttree", "-nt", output.export("core")).stdout
    # FastTree resolves every fork, also with branches of no SNP.
    supported = clades_of(theirs, "reference", shortest=0.5 / 20_000)
    assert len(supported) >= 7
    assert clades_of(newick_of(output), "reference") == supported == true_clades(outbreak.lineages)
    assert "--core-share" not in page_of(output)
    assert_nearest_as_exported(output)
    assert "No haplotype is far from the others" in page_of(output)
    assert "No haplotype has an inversion" in page_of(output)


def test_a_bad_draft_stands_out_and_leaves_the_tree_of_the_others(tmp_path):
    outbreak = Outbreak()
    drafts = outbreak.drafts() | {"bad": outbreak.genomes["i00"][:3000]}
    output = build_from(tmp_path, outbreak.reference, drafts)
    assert clades_of(newick_of(output), "reference") == true_clades(outbreak.lineages)
    assert "--format distances --core-share 0.9<" in page_of(output)
    assert "half of those columns or more: bad." in page_of(output)
    assert_nearest_as_exported(output, "--core-share", 0.9)
    ((name, findings),) = table_of(output, "outliers")
    assert name == "bad"
    assert "Small: 3 kb (median 20 kb). Lacks much of the reference: 85.0%" in findings


def test_a_rare_value_stands_out_and_a_common_allele_does_not():
    sizes = [100] * 11 + [110] * 8 + [200]
    assert outliers([Measure("Large", sizes, "{:.0f}".format, 1, least=5)]) == {
        19: ["Large: 200 (median 100)"]
    }


def test_genomes_with_nothing_in_common_get_no_tree_but_their_pieces(tmp_path):
    sim = Simulator(262)
    output = build_from(tmp_path, sim.dna(3000), {"a": sim.dna(2500), "b": sim.dna(2000)})
    assert "There is no tree" in page_of(output)
    assert [row[1:5] for row in table_of(output, "pieces")][:2] == [
        ["Contig", "2,500", "1", "a"],
        ["Contig", "2,000", "1", "b"],
    ]


def test_beyond_the_limits_the_page_says_what_it_leaves_out(tmp_path, monkeypatch):
    monkeypatch.setattr(cohort_figures, "MAX_GENOMES", 3)
    monkeypatch.setattr(cohort_figures, "MAX_SNPS", 500)
    sim = Simulator(263)
    ref = sim.dna(20_000)
    places = {name: range(100 + 9 * shift, 19_900, 40) for shift, name in enumerate("abcd")}
    genomes = {
        n: apply_variants(ref, [sim.snp(ref, at) for at in own]) for n, own in places.items()
    }
    output = build_from(tmp_path, ref, genomes)
    assert "have only 3 of the 5 genomes" in page_of(output)
    assert "only 51% of the reference is looked at" in page_of(output)
    assert sorted(re.findall(r"[(,](\w+):", newick_of(output))) == ["b", "d", "reference"]


@pytest.fixture(scope="module")
def strains(tmp_path_factory):
    sim = Simulator(264)
    ref, own_plasmid, plasmid, phage = map(sim.dna, (40_000, 2500, 6000, 3000))
    with_phage = ref[:10_000] + phage + ref[10_000:]
    inverted = ref[:15_000] + reverse_complement(ref[15_000:22_000]) + ref[22_000:]
    genomes = {
        "a": {"chr": reverse_complement(with_phage), "p": plasmid},
        # A draft, with the plasmid in two contigs and the origin elsewhere.
        "b": {"chr": ref[9000:] + ref[:9000], "p1": plasmid[:2800], "p2": plasmid[3000:]},
        "c": {"chr": ref[:30_000] + ref[32_000:], "p": own_plasmid},
        "d": {"c1": ref[:30_000], "c2": ref[32_000:]},
        "e": {"chr": inverted},
        "f": {"chr": sim.diverged(inverted, 500)},
        "g": {"chr": ref[:35_000] + sim.diverged(phage, 200) + ref[35_000:]},
    }
    return build_from(tmp_path_factory.mktemp("strains"), {"chr": ref, "p": own_plasmid}, genomes)


def test_the_pieces_are_the_plasmids_the_phage_and_the_deletion(strains):
    found = table_of(strains, "pieces")
    # The draft that has a gap in place of the deletion neither has that piece nor lacks it.
    assert [(row[1], round(int(row[2].replace(",", "")), -2), row[3]) for row in found] == [
        ("Contig", 6000, "2"),
        ("Contig", 2500, "2"),
        ("Insertion", 3000, "2"),
        ("Reference", 2000, "6"),
    ]
    assert [row[4:6] for row in found[:2]] == [["a", "p:1-6000"], ["reference", "p:1-2500"]]
    genome, _, site = found[2][4:]
    assert abs(int(site.removeprefix("chr:")) - {"a": 10_000, "g": 35_000}[genome]) < 10
    assert ">Unknown</text>" in page_of(strains)


def test_only_rearranged_genomes_have_a_dot_plot_and_equal_ones_share_it(strains):
    figure = re.search('<figure class="dots">(.*?)</figure>', page_of(strains))[1]
    assert re.findall(">([^<]+)</text>", figure) == ["e and 1 more"]


@settings(max_examples=50)
@given(st.integers(0, 10**6), st.integers(2, 25))
def test_the_tree_has_the_true_clades_and_distances(seed, count):
    lineages = [set(), *along_a_tree(Simulator(seed), count, list(range(200)))]
    distances = np.array([[len(a ^ b) for a in lineages] for b in lineages])
    names = [f"g{number}" for number in range(len(lineages))]
    newick = Tree.of(distances).newick(names)
    assert clades_of(newick, "g0") == true_clades(dict(zip(names[1:], lineages[1:], strict=True)))
    tree = Phylo.read(io.StringIO(newick), "newick")
    for first, second in list(combinations(range(len(names)), 2))[::7]:
        assert tree.distance(names[first], names[second]) == distances[first, second]
    assert max(tree.depths().values()) == distances.max() / 2


def row_of(letters):
    """A is the reference's base, and N is no base."""
    letters = np.frombuffer("".join(letters).encode(), np.uint8)
    covered = true_runs(letters != ord("N"))
    snps = np.flatnonzero((letters != ord("N")) & (letters != ord("A")))
    return Row(covered, covered, snps, letters[snps])


def test_columns_that_drafts_lack_do_not_bend_the_tree_beside_a_distant_reference():
    sim = Simulator(265)
    lineages = along_a_tree(sim, 30, list(range(5000, 5200)))
    texts = ["A" * 5200]
    for own in lineages:
        letters = ["C"] * 5000 + ["G" if at in own else "A" for at in range(5000, 5200)]
        start, length = sim.below(4700), sim.below(300)
        texts.append(letters[:start] + ["N"] * length + letters[start + length :])
    related = relatedness(list(map(row_of, texts)))
    assert related.core_share < 1
    names = [f"g{number}" for number in range(len(texts))]
    expected = true_clades(dict(zip(names[1:], lineages, strict=True)))
    assert clades_of(related.tree.newick(names), "g0") == expected
    assert clades_of(Tree.of(related.distances.differences).newick(names), "g0") != expected


@given(st.lists(st.text("AACGN", min_size=12, max_size=12), min_size=2, max_size=5))
def test_distances_are_those_of_the_letters(texts):
    columns = np.array([1, 7]), np.array([6, 12])
    found = Distances.between(list(map(row_of, texts)), columns)
    for first, second in np.ndindex(found.compared.shape):
        pairs = [(texts[first][at], texts[second][at]) for at in range(12) if at not in (0, 6)]
        compared = [a != b for a, b in pairs if "N" not in (a, b)]
        assert found.compared[first, second] == len(compared)
        assert found.differences[first, second] == sum(compared)


@given(*[st.lists(st.booleans(), min_size=10, max_size=10).map(np.array)] * 2)
def test_covers_behave_as_sets(first, second):
    a, b, positions = true_runs(first), true_runs(second), np.arange(10)
    results = in_any(a, b), in_both(a, b), in_first_only(a, b)
    for cover, flags in zip(
        results, (first | second, first & second, first & ~second), strict=True
    ):
        assert np.array_equal(cover, true_runs(flags))
        assert np.array_equal(is_covered(cover, positions), flags)
    bounds, counts = depths([a, b])
    assert np.array_equal(counts, (first.astype(int) + second)[bounds[:-1]])
