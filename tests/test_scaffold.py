"""`haploom assemble` and `haploom scaffold`, and the same steps in Python."""

from collections import Counter

import gfapy
import numpy as np
import pysam
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import haploom
from gaf_checks import Gfa, write_gfa
from haploom.core.steps import opposite, segment_id, step_of
from haploom.core.texts import Texts
from haploom.kmers import unitigs
from haploom.kmers.counts import count_kmers
from running import call
from sequencing import fragments, long_reads, paired_reads, write_fastq
from simulate import Simulator, reverse_complement


class Bacterium:
    """A circle of five unique stretches between the copies of a long and a short repeat."""

    def __init__(self, folder):
        sim = Simulator(61)
        self.unique = [sim.dna(n) for n in (6000, 4000, 1500, 5000, 3000)]
        long, short = sim.dna(1400), sim.dna(90)
        between = [long, short, reverse_complement(long), long, short]
        self.genome = "".join(a + b for a, b in zip(self.unique, between, strict=True))
        circle = {"twice": self.genome * 2}
        self.short = paired_reads(folder / "r", sim, circle, 25, rate=0.005)
        self.long = long_reads(folder / "long.fq", sim, circle, 12, length=5000)
        self.gfa = folder / "graph.gfa"
        assert call("assemble", "--reads", *self.short, "--output", self.gfa) == 0

    def order(self, text):
        """Of the unique stretches in a sequence, from the first, on its strand."""
        text = text if self.unique[0] in text else reverse_complement(text)
        found = sorted(range(5), key=lambda number: text.index(self.unique[number]))
        return found[found.index(0) :] + found[: found.index(0)]


@pytest.fixture(scope="module")
def bacterium(tmp_path_factory):
    return Bacterium(tmp_path_factory.mktemp("bacterium"))


def test_the_graph_has_the_genome_without_errors_and_its_coverage(bacterium):
    graph, twice = gfapy.Gfa.from_file(str(bacterium.gfa)), bacterium.genome * 2
    assert all(
        s.sequence in twice or reverse_complement(s.sequence) in twice for s in graph.segments
    )
    assert 7 <= len(graph.segments) < 12
    longest = sorted(graph.segments, key=lambda segment: -segment.LN)[:6]
    assert [round(segment.DP / longest[0].DP) for segment in longest] == [1, 1, 1, 1, 1, 3]
    parsed = Gfa(bacterium.gfa)
    assert all(parsed.spell(a)[-30:] == parsed.spell(b)[:30] for a, b in parsed.overlaps)
    every_step = {way + name for name in parsed.segments for way in "<>"}
    assert {source for source, _ in parsed.overlaps} == every_step


@settings(max_examples=100)
@given(st.lists(st.text("ACGT", min_size=5, max_size=40), min_size=1, max_size=6))
def test_unitigs_hold_each_kmer_once_and_end_only_at_branches(tmp_path_factory, texts):
    def kmers(text):
        return [text[at : at + 5] for at in range(len(text) - 4)]

    def canonical(word):
        return min(word, reverse_complement(word))

    counted = Counter(canonical(word) for text in texts for word in kmers(text))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(unitigs, "_MAX_ROUNDS", 0)
        found = unitigs.compact(
            count_kmers([Texts.of(texts)], 5, tmp_path_factory.getbasetemp() / "k"), 1
        )
    spelled = [text.decode() for text in found.bases]
    assert sorted(canonical(word) for text in spelled for word in kmers(text)) == sorted(counted)
    assert found.totals.tolist() == [
        sum(counted[canonical(word)] for word in kmers(text)) for text in spelled
    ]
    steps = {}
    for segment, text in enumerate(spelled, 1):
        steps[step_of(segment, reverse=False)] = text
        steps[step_of(segment, reverse=True)] = reverse_complement(text)
    links = [(a, b) for a in steps for b in steps if steps[a][-4:] == steps[b][:4]]
    assert sorted(map(tuple, found.links.tolist())) == links
    leaving = Counter(a for a, _ in links)
    for source, target in links:
        is_loop = segment_id(source) == segment_id(target)
        assert is_loop or leaving[source] > 1 or leaving[opposite(target)] > 1


def test_the_unique_segments_end_up_in_one_circle_in_the_true_order(bacterium, tmp_path):
    assert (
        call("scaffold", bacterium.gfa, "--long-reads", bacterium.long, "--outdir", tmp_path) == 0
    )
    with pysam.FastxFile(str(tmp_path / "scaffolds.fa.gz")) as file:
        circle, *others = file
    assert circle.comment.endswith("circular=true")
    assert bacterium.order(circle.sequence) == [0, 1, 2, 3, 4]
    assert -1500 < len(circle.sequence) - len(bacterium.genome) < 50
    linked = haploom.Graph.read(tmp_path / "linked.gfa")
    assert len(linked) == len(others) + 5
    distances = sorted(round(distance, -2) for distance in linked.links()["distance"])
    assert distances == [0, 0, 1300, 1300, 1300]


def test_segments_that_overlap_without_a_link_are_merged(tmp_path):
    sim = Simulator(64)
    genome = sim.dna(10_000)
    gfa = write_gfa(tmp_path / "g.gfa", {"a": genome[:5500], "b": genome[5000:]}, [])
    haploom.scaffold(
        gfa, long_reads(tmp_path / "r.fq", sim, {"g": genome}, 20), outdir=tmp_path / "out"
    )
    with pysam.FastxFile(str(tmp_path / "out/scaffolds.fa.gz")) as file:
        assert [record.sequence for record in file] == [genome]


def test_the_papers_steps_in_python(bacterium):
    workspace = haploom.open(bacterium.gfa)
    workspace.add_reads("long", bacterium.long)
    workspace.map_reads("long")
    linkage = workspace.linkage("long")
    assert len(linkage.selected) == 6
    assert len(linkage.all().links()) > 50
    repeats = [
        node.id
        for node in linkage.nearest().nodes()
        if len(node.next()) > 1 or len(node.previous()) > 1
    ]
    assert [round(len(workspace.graph.node(node)), -2) for node in repeats] == [1400]
    assert linkage.without(repeats).selected == linkage.without_repeats().selected
    (path,) = linkage.without_repeats().scaffolds()
    assert bacterium.order(path.sequence()) == [0, 1, 2, 3, 4]


def test_pairs_link_across_the_short_repeat_only(bacterium):
    workspace = haploom.open(bacterium.gfa)
    workspace.add_reads("short", *bacterium.short)
    workspace.map_reads("short")
    unique = [node.id for node in workspace.graph.nodes() if len(node) > 1480]
    distances = workspace.linkage("short", unique).nearest().links()["distance"]
    assert [abs(distance - 30) < 20 for distance in distances] == [True, True]
    assert workspace.linkage("short", np.array(unique)).selected == unique


def test_barcodes_put_long_nodes_in_order(tmp_path):
    sim, workspace = Simulator(62), haploom.Workspace()
    genome = sim.dna(100_000)
    for start, turn in (50_000, str), (0, str), (75_000, reverse_complement), (25_000, str):
        workspace.graph.add_node(turn(genome[start : start + 23_000]))
    reads = [
        (f"{name}:{read_name} RX:Z:x BX:Z:{name}", text)
        for name, molecule in fragments(sim, {"g": genome}, 15_000, 40)
        for read_name, text in fragments(sim, {"m": molecule}, 100, 0.15)
    ]
    workspace.add_reads("linked", write_fastq(tmp_path / "r.fq", [("none", genome[:100]), *reads]))
    workspace.map_reads("linked")
    (path,) = workspace.linkage("linked").scaffolds()
    assert (2, 4, 1, -3) in (path.nodes, path.reverse().nodes)


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["assemble", "--reads", "r.fq", "-o", "x.gfa", "--k", 20], 2, "Give an odd number"),
        (["assemble", "--reads", "r.fq", "-o", "x.gfa"], 1, "Give more reads"),
        (["scaffold", "g.gfa", "--long-reads", "r.fq", "--outdir", "x"], 1, "no segment has 1,100"),
        (
            ["scaffold", "r.fq", "--long-reads", "g.gfa", "--outdir", "x"],
            1,
            "line 1 is not valid GFA",
        ),
    ],
)
def test_a_refused_call_names_the_cause(tmp_path, monkeypatch, capsys, arguments, status, message):
    monkeypatch.chdir(tmp_path)
    write_fastq(tmp_path / "r.fq", [("r", Simulator(63).dna(100))])
    (tmp_path / "g.gfa").write_text("S\ts\tACGT\n")
    assert call(*arguments) == status
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("x*"))


def scaffolded(folder, contigs, reads):
    """The segments of each scaffold, without their strands."""
    gfa = write_gfa(folder / "g.gfa", contigs, [], [])
    fastq = write_fastq(folder / "long.fq", enumerate(reads))
    assert call("scaffold", gfa, "--long-reads", fastq, "--outdir", folder / "out") == 0
    with pysam.FastxFile(str(folder / "out/scaffolds.fa.gz")) as records:
        steps = [record.comment.removeprefix("segments=").split(",") for record in records]
    return sorted(sorted(step[:-1] for step in own) for own in steps)


def test_one_read_with_many_hits_is_one_read(tmp_path):
    sim = Simulator(66)
    a, b = sim.dna(5000), sim.dna(5000)
    one_pass = a[-1000:] + b[:1000]
    read = (one_pass + reverse_complement(one_pass)) * 2
    assert scaffolded(tmp_path, {"a": a, "b": b}, [read]) == [["a"], ["b"]]


def test_hits_deep_inside_a_contig_do_not_outrank_its_true_neighbour(tmp_path):
    sim = Simulator(67)
    a, b, c = sim.dna(6000), sim.dna(6000), sim.dna(9000)
    gap = sim.dna(200)
    true = [a[-length:] + gap + b[:length] for length in (900, 1000, 1100)]
    into_the_middle = [a[-length:] + c[4000:][:length] for length in (900, 1000, 1100, 1200)]
    found = scaffolded(tmp_path, {"a": a, "b": b, "c": c}, true + into_the_middle)
    assert found == [["a", "b"], ["c"]]
