"""Each locus is in the graph once, and repeats stay apart."""

from collections import Counter
from graphlib import TopologicalSorter
from itertools import pairwise

import numpy as np
import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

import haploom
from graph_checks import Gfa, assert_sound_graph
from haploom.results.built_graph import along_reference, read_built_graph
from haploom.results.folder import Folder
from haploom.sharing import batches
from haploom.sharing.atoms import cut_into_atoms
from haploom.sharing.matches import MATCH_RUN
from running import build_from
from sequencing import paired_reads
from simulate import Simulator, apply_variants, reverse_complement


def inserted(text, insertions):
    return apply_variants(text, [(at, at, bases) for at, bases in insertions.items()])


def build_sound(folder, ref, haplotypes, *options, is_tangled=False):
    """Returns the output and its graph, having checked that the graph is lossless and compact."""
    haplotypes = {
        name: {"contig": own} if isinstance(own, str) else own for name, own in haplotypes.items()
    }
    output = build_from(folder, ref, haplotypes, *options)
    named = {f"{name}#1": own for name, own in haplotypes.items()}
    assert_sound_graph(output, {"chr": ref}, named, is_tangled)
    return output, Gfa(output.table("graph.gfa.gz"))


def bases_passed_twice(graph):
    passes = Counter((name.split("#")[0], n) for name, *_, steps in graph.walks for n, _ in steps)
    return sum(len(graph.segments[n]) for (_, n), count in passes.items() if count > 1)


def assert_linear(graph):
    """No link turns, and no series of links comes back."""
    sorter = TopologicalSorter()
    for first, second in graph.links:
        assert first[1] == second[1]
        sorter.add(*((second[0], first[0]) if first[1] == "+" else (first[0], second[0])))
    sorter.prepare()


class Phage:
    """One phage at three loci. Both later copies have 20 SNPs, and one is on the other strand."""

    def __init__(self):
        sim = Simulator(1)
        self.ref = sim.dna(70_000)
        self.first = sim.dna(4100)
        snps = [sim.snp(self.first, at) for at in range(150, 4000, 195)]
        self.later = apply_variants(self.first, snps)
        self.haplotypes = {
            "a": inserted(self.ref, {35_000: self.first}),
            "b": inserted(self.ref, {10_000: self.later}),
            "c": inserted(self.ref, {60_000: reverse_complement(self.later)}),
        }


@pytest.fixture(scope="module")
def phage(tmp_path_factory):
    case = Phage()
    folder = tmp_path_factory.mktemp("phage")
    case.output, case.graph = build_sound(folder, case.ref, case.haplotypes)
    return case


def test_a_phage_at_three_loci_is_stored_once_and_so_are_its_snps(phage):
    assert 0 <= phage.graph.bases - (70_000 + 4100 + 20) < 10
    assert bases_passed_twice(phage.graph) == 0
    private, in_two, in_three, in_all = phage.output.summary["graph"]["bases_by_carriers"]
    assert in_all == 70_000
    assert np.allclose([private, in_two, in_three], [20, 20, 4080], atol=10)


def test_local_sharing_keeps_the_graph_linear_and_changes_no_other_file(phage, tmp_path):
    output, graph = build_sound(tmp_path, phage.ref, phage.haplotypes, "--sharing", "local")
    assert graph.bases == 70_000 + 3 * 4100
    assert_linear(graph)
    before, after = output.files(), phage.output.files()
    different = {name for name in before if before[name] != after[name]}
    assert different == {"graph.gfa.gz", "haploom_mqc.tsv", "summary.json", "workspace.zip"}


def test_batches_shards_and_adding_do_not_show(phage, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(batches, "_BATCH_SIZE", 1)
    small = build_from(tmp_path / "small", phage.ref, phage.haplotypes, "--shard-size", 1)
    assert "Align families: 1 " not in capsys.readouterr().err
    assert small.files() == phage.output.files()
    part = build_from(tmp_path, phage.ref, {name: phage.haplotypes[name] for name in "cb"})
    haploom.add(part.folder, [tmp_path / "small/a.fa"], outdir=small.folder, threads=1, force=True)
    assert small.files() == phage.output.files()


@pytest.mark.parametrize(("sample", "locus"), [("a", 35_000), ("b", 10_000), ("c", 60_000)])
def test_the_phage_is_genotyped_at_its_own_locus(phage, tmp_path, sample, locus):
    reads = paired_reads(tmp_path / "r", Simulator(2), {sample: phage.haplotypes[sample]}, 15)
    vcf = tmp_path / "x.vcf"
    counts = haploom.genotype(phage.output.folder, reads, sample="s", output=vcf, ploidy=1)
    assert (counts["sites"], counts["variant"], counts["new"]) == (3, 1, 0)
    with pysam.VariantFile(str(vcf)) as records:
        (called,) = (record for record in records if record.samples["s"]["GT"] == (1,))
    assert abs(called.pos - locus) < 10
    allele = called.start, called.stop, called.alts[0]
    assert apply_variants(phage.ref, [allele]) == phage.haplotypes[sample]


def test_a_draft_that_breaks_inside_the_phage_does_not_hide_it_from_genotyping(phage, tmp_path):
    strain = phage.haplotypes["b"]
    draft = {"left": strain[:11_500], "right": strain[12_500:]}
    output, _ = build_sound(tmp_path, phage.ref, phage.haplotypes | {"d": draft})
    reads = paired_reads(tmp_path / "r", Simulator(2), {"b": strain}, 15)
    counts = haploom.genotype(output.folder, reads, sample="s", output=tmp_path / "vcf", ploidy=1)
    assert (counts["variant"], counts["new"]) == (1, 0)


def test_a_region_has_an_insertion_that_is_stored_elsewhere(phage):
    path = phage.output.export("gfa1", "--region", "chr:9000-11000")
    graph = Gfa([line.split("\t") for line in path.read_text().splitlines()])
    (steps,) = (steps for name, *_, steps in graph.walks if name.startswith("b#"))
    assert phage.haplotypes["b"][9000:15_000] in graph.spell(steps)
    assert graph.bases < 10_000


def test_an_island_walks_the_reference_that_its_haplotype_has_lost(tmp_path):
    sim = Simulator(3)
    ref = sim.dna(80_000)
    island = sim.dna(3000) + sim.diverged(ref[62_000:64_000], 100) + sim.dna(3000)
    haplotype = apply_variants(ref, [(10_000, 10_000, island), (60_000, 70_000, "")])
    _, graph = build_sound(tmp_path, ref, {"s": haplotype})
    assert graph.bases - (80_000 + 6000) < 100


@pytest.mark.parametrize(("length", "is_shared"), [(300, False), (600, False), (1000, True)])
def test_distant_loci_share_a_kilobase_but_not_less(tmp_path, length, is_shared):
    sim = Simulator(4)
    ref, cassette = sim.dna(40_000), sim.dna(length)
    haplotypes = {"a": inserted(ref, {5000: cassette}), "b": inserted(ref, {35_000: cassette})}
    _, graph = build_sound(tmp_path, ref, haplotypes)
    assert round((graph.bases - len(ref)) / length) == (1 if is_shared else 2)


@pytest.mark.parametrize("spacing", [10_000, 100, 30])
@pytest.mark.parametrize("in_reference", [False, True])
def test_a_transposon_that_haplotypes_have_twice_stays_apart(tmp_path, spacing, in_reference):
    """Either the reference has two copies, or each haplotype gains two."""
    sim = Simulator(5)
    element = sim.dna(6000)
    ref = sim.dna(100_000)
    if in_reference:
        ref += sim.diverged(element, spacing) + sim.dna(2000) + sim.diverged(element, spacing)
    haplotypes = {}
    for number, name in enumerate("abc"):
        loci = [5000 + 15_000 * number, 50_000 + 15_000 * number][in_reference:]
        haplotypes[name] = inserted(ref, {at: sim.diverged(element, spacing) for at in loci})
    _, graph = build_sound(tmp_path, ref, haplotypes)
    assert graph.bases == len(ref) + sum(len(own) - len(ref) for own in haplotypes.values())
    assert_linear(graph)


def test_a_transposon_is_shared_inside_an_island_but_not_beside_it(tmp_path):
    sim = Simulator(6)
    ref, element = sim.dna(80_000), sim.dna(1300)
    island = sim.dna(2000) + element + sim.dna(2000)
    haplotypes = {
        "a": inserted(ref, {5000: island, 25_000: element}),
        "b": inserted(ref, {45_000: element, 65_000: island}),
    }
    _, graph = build_sound(tmp_path, ref, haplotypes)
    assert 0 <= graph.bases - (80_000 + 5300 + 2 * 1300) < 10
    assert bases_passed_twice(graph) == 0


@pytest.mark.parametrize("sharing", ["all", "local"])
@pytest.mark.parametrize("draft", ["a", "z"])
def test_a_draft_walks_the_insertion_of_its_finished_strain(tmp_path, sharing, draft):
    """Its contigs end inside the insertion. Its name sorts before or after the strain's."""
    sim = Simulator(7)
    ref, element = sim.dna(30_000), sim.dna(1000)
    island = sim.dna(1500) + element + sim.dna(4000) + element + sim.dna(2500)
    # With no base in common at its ends, the insertion has only one possible place.
    island = sim.snp(ref, 15_000)[2] + island[1:-1] + sim.snp(ref, 14_999)[2]
    strain = inserted(ref, {15_000: island})
    cuts = [0, 17_000, 19_000, 19_200, 24_700, len(strain)]
    contigs = {f"c{start}": strain[start:end] for start, end in pairwise(cuts)}
    contigs["c17000"] = reverse_complement(contigs["c17000"])
    _, graph = build_sound(tmp_path, ref, {"m": strain, draft: contigs}, "--sharing", sharing)
    assert graph.bases == len(strain)
    assert_linear(graph)


@pytest.mark.parametrize("unit", [171, 600])
def test_a_loose_end_does_not_fold_a_tandem_repeat(tmp_path, unit):
    sim = Simulator(12)
    ref = sim.dna(30_000)
    strain = inserted(ref, {15_000: sim.dna(500) + sim.dna(unit) * 4 + sim.dna(2000)})
    _, graph = build_sound(tmp_path, ref, {"draft": strain[:18_000], "strain": strain})
    assert graph.bases == len(strain)
    assert bases_passed_twice(graph) == 0


def test_two_loose_ends_do_not_meet_in_a_repeat_at_a_third_locus(tmp_path):
    sim = Simulator(13)
    ref, before, element, after = (sim.dna(length) for length in (50_000, 1500, 1300, 1500))
    contigs = {"left": ref[:18_000] + before + element, "right": element + after + ref[32_000:]}
    haplotypes = {"a": inserted(ref, {5000: before + element + after}), "b": contigs}
    _, graph = build_sound(tmp_path, ref, haplotypes)
    assert graph.bases - (50_000 + 3000 + 3 * 1300) < 100
    assert bases_passed_twice(graph) < 100


def test_the_end_of_one_chromosome_is_not_near_the_start_of_the_next(tmp_path):
    sim = Simulator(14)
    ref, bit = {"c1": sim.dna(20_000), "c2": sim.dna(20_000)}, sim.dna(600)
    haplotypes = {
        "a": ref | {"c1": inserted(ref["c1"], {18_000: bit})},
        "b": ref | {"c2": inserted(ref["c2"], {2000: bit})},
    }
    assert build_from(tmp_path, ref, haplotypes).summary["graph"]["bases"] == 41_200


def test_loose_ends_walk_the_nearer_copy_of_a_composite_transposon(tmp_path):
    sim = Simulator(11)
    ref, element = sim.dna(30_000), sim.dna(1300)
    strain = inserted(ref, {15_000: element + sim.dna(3000) + element})
    contigs = {"left": strain[:15_300], "right": strain[20_300:]}
    _, graph = build_sound(tmp_path, ref, {"draft": contigs, "strain": strain})
    assert graph.bases == len(strain)
    of_strain = [segment for segment, _ in graph.steps_of("strain#1#contig")]
    (first, *_), (*_, last) = graph.steps_of("draft#1#right"), graph.steps_of("draft#1#left")
    between = of_strain[of_strain.index(last[0]) + 1 : of_strain.index(first[0])]
    assert sum(len(graph.segments[segment]) for segment in between) == 5000


@pytest.mark.parametrize("distance", [1500, 30_000])
@pytest.mark.parametrize("sign", ["other contigs", "other copies", "novel bases"])
def test_a_contig_that_ends_in_a_transposon_is_not_chained_to_another_copy(
    tmp_path, distance, sign
):
    """Each of three signs shows that the reference up to its copy was not deleted."""
    sim = Simulator(8)
    element = sim.dna(1300)
    ref = sim.dna(20_000 + distance) + element + sim.dna(20_000)
    if sign == "other copies":
        ref += sim.diverged(element, 50) + sim.dna(5000)
    lead = sim.dna(400 * (sign == "novel bases"))
    strain = inserted(ref, {20_000: lead + element + sim.dna(3000)})
    contigs = {"left": reverse_complement(strain[: 21_000 + len(lead)])}
    if sign == "other contigs":
        contigs["right"] = ref[20_000:]
    output, graph = build_sound(tmp_path, ref, {"draft": contigs, "strain": strain})
    assert [len(variant.ref) for variant in output.variants()] == [1]
    assert output.table("rearrangements.bedpe") == []
    assert graph.bases == len(strain)


def test_a_clean_deletion_near_the_end_of_a_contig_is_still_called(tmp_path):
    ref = Simulator(8).dna(50_000)
    contigs = {"clean": ref[26_000:27_000], "long": ref[26_000:30_000] + ref[:120][::-1]}
    output = build_from(tmp_path, ref, {name: ref[:20_000] + end for name, end in contigs.items()})
    (deletion,) = output.variants()
    assert (len(deletion.ref), deletion.info["AC"]) == (6001, "2")


def test_a_gene_is_not_placed_on_a_relative_that_another_contig_has(tmp_path):
    sim = Simulator(9)
    ref = sim.dna(60_000)
    island = sim.dna(500) + sim.diverged(ref[40_000:42_000], 15) + sim.dna(500)
    strain = inserted(ref, {10_000: island})
    contigs = {"left": ref[:10_000], "island": island, "right": ref[10_000:]}
    output, graph = build_sound(tmp_path, ref, {"draft": contigs, "strain": strain})
    assert len(output.variants()) == 1
    assert graph.bases - len(strain) < 10


def test_a_plasmid_that_one_strain_has_integrated_is_stored_once(tmp_path):
    sim = Simulator(10)
    ref, plasmid = sim.dna(30_000), sim.dna(9000)
    haplotypes = {
        "a": {"chr": ref, "plasmid": plasmid},
        "b": {"chr": ref, "plasmid": reverse_complement(plasmid[3000:] + plasmid[:3000])},
        "c": inserted(ref, {20_000: plasmid[7000:] + plasmid[:7000]}),
    }
    _, graph = build_sound(tmp_path, ref, haplotypes)
    assert graph.bases - 39_000 < 10


@pytest.mark.parametrize("seed", range(4, 8))
def test_shuffled_mosaics_are_lossless_and_compact_and_can_be_unfolded(tmp_path, seed):
    sim = Simulator(seed)
    ref = sim.dna(40_000)
    modules = [sim.dna(200 + sim.below(3000)) for _ in range(10)]
    versions = [[module, sim.diverged(module, 40), sim.diverged(module, 300)] for module in modules]

    def mosaic():
        chosen = [versions[sim.below(10)][sim.below(3)] for _ in range(1 + sim.below(3))]
        text = "".join(chosen)[sim.below(100) :]
        return reverse_complement(text) if sim.below(2) else text

    haplotypes = {}
    for name in "abcdefghi":
        text = inserted(ref, {5000 * (1 + sim.below(7)): mosaic()})
        cut = 1 + sim.below(len(text) - 1)
        haplotypes[name] = {"left": text[:cut], "right": text[cut:] + mosaic(), "free": mosaic()}
    output, _ = build_sound(tmp_path, ref, haplotypes, is_tangled=True)

    folder = Folder.open(output.folder)
    built = read_built_graph(folder)
    unfolded = along_reference(built, folder)
    contigs = {walk.name: built.spell(walk.steps) for walk in built.walks}
    for walk in unfolded.walks:
        assert (unfolded.spell(walk.steps) == contigs[walk.name][walk.start : walk.end]).all()
        assert (unfolded.links_along(walk.steps) >= 0).all()
        assert len(set(np.sign(np.diff(walk.steps)))) <= 1  # It follows the order of the IDs.


@st.composite
def segments_with_matches(draw):
    """The lengths of some segments, and matches from each to earlier ones."""
    lengths = draw(st.lists(st.integers(1, 12), min_size=2, max_size=7))
    offsets = np.cumsum([0, *lengths])
    matches = []
    for segment in range(1, len(lengths)):
        cuts = draw(st.sets(st.integers(0, lengths[segment]), max_size=4))
        for start, end in pairwise(sorted(cuts)):
            target = draw(st.integers(0, segment - 1))
            length = min(end - start, lengths[target])
            target_start = offsets[target] + draw(st.integers(0, lengths[target] - length))
            matches.append((offsets[segment] + start, target_start, length, draw(st.booleans())))
    return offsets, np.array(matches, MATCH_RUN)


@given(segments_with_matches())
def test_atoms_merge_the_bases_that_the_matches_lead_to(case):
    offsets, matches = case
    roots = [(position, False) for position in range(offsets[-1])]
    for source, target, length, reverse in matches.tolist():
        for passed in range(length):
            root, is_turned = roots[target + (length - 1 - passed if reverse else passed)]
            roots[source + passed] = root, is_turned != reverse

    atoms = cut_into_atoms(offsets, matches)
    assert atoms.offsets[atoms.first_of_segment].tolist() == offsets.tolist()
    found = []
    for step in atoms.same_as.tolist():
        positions = range(*atoms.offsets[step // 2 - 1 : step // 2 + 1])
        found += [(position, step % 2) for position in (positions[::-1] if step % 2 else positions)]
    assert found == roots
