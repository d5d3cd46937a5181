"""graph.gfa.gz and ledger.tsv."""

import os
from dataclasses import replace
from itertools import pairwise

import gfapy
import numpy as np
from hypothesis import given

from graph_checks import Gfa, assert_sound_graph
from haploom.core.bases import as_text
from haploom.core.store import SequenceStore
from haploom.graph.shard_graph import shard_graph
from running import build_from, padded, run
from simulate import Simulator, apply_variants, reverse_complement
from small_msa import as_shard_msa, small_msas


def graph_of(output):
    return Gfa(output.table("graph.gfa.gz"))


def naive_nodes(rows):
    """Each row as nodes: a node for each column and base, then unbranched runs joined."""
    walks = [[cell for cell in enumerate(row) if cell[1] not in " -"] for row in rows]
    links = {link for walk in walks for link in pairwise([None, *walk, None])}
    joined = []
    for walk in walks:
        joined.append([(walk[0],)])
        for first, second in pairwise(walk):
            if all((a == first) == (b == second) for a, b in links):
                joined[-1][-1] += (second,)
            else:
                joined[-1].append((second,))
    return joined


@given(small_msas())
def test_rows_merge_where_they_are_identical_and_unbranched_runs_are_one_node(msa):
    ref, rows = msa
    bases, shard = as_shard_msa(ref, rows)
    graph = shard_graph(SequenceStore.in_memory([bases[:-1]]), shard)
    texts = [as_text(node) for node in np.split(graph.bases, np.cumsum(graph.lengths)[:-1])]
    pairs = set()
    for number, walk in enumerate(naive_nodes([*rows, ref])):
        pairs |= set(zip(graph.walk(number).tolist(), walk, strict=True))
    assert len(pairs) == len(texts) == len({node for _, node in pairs})
    assert all(texts[number] == "".join(base for _, base in node) for number, node in pairs)
    walked = {link for row in range(len(graph.rows)) for link in pairwise(graph.walk(row).tolist())}
    assert list(map(tuple, graph.links.tolist())) == sorted(walked)


def test_a_shard_leaves_the_reference_beyond_its_outer_cuts_to_the_joints():
    """This is the example in shard_graph.py. The rows go on beyond both ends of the shard."""
    bases, whole = as_shard_msa("ACGTA---CGTACA", ["ACTTAGGTCGTACA", "ACGTAGGACG-ACA"])
    shard = replace(whole, barriers=np.array([1, 10]))
    graph = shard_graph(SequenceStore.in_memory([bases[:-1]]), shard)
    texts = [as_text(node) for node in np.split(graph.bases, np.cumsum(graph.lengths)[:-1])]
    assert (graph.start, graph.end) == (2, 8)
    assert texts == ["G", "T", "TA", "GG", "A", "T", "CG", "T"]
    assert [graph.walk(row).tolist() for row in range(3)] == [
        [-1, 1, 2, 3, 5, 6, 7, 8],
        [-1, 0, 2, 3, 4, 6, 8],
        [-1, 0, 2, 6, 7, 8],
    ]


def test_the_example_is_lossless_under_both_presets(built, built_as_in_the_paper, example):
    for output in built, built_as_in_the_paper:
        assert_sound_graph(output, example.reference, example.haplotypes)
    assert built.table("graph.gfa.gz")[0] == ["H", "VN:Z:1.1", "RS:Z:reference"]
    assert built.summary["graph"]["bases"] == graph_of(built).bases


def test_a_moved_piece_walks_the_reference_and_a_plasmid_is_shared(built):
    graph = graph_of(built)

    def shared(first, second):
        common = {n for n, _ in graph.steps_of(first)} & {n for n, _ in graph.steps_of(second)}
        return sum(len(graph.segments[n]) for n in common)

    assert shared("gamma#1#chr1", "reference#0#chr2") > 2950
    assert shared("gamma#1#plasmid", "beta#1#plasmid") > 2950


def test_the_ledger_says_why_something_is_unplaced(tmp_path):
    sim = Simulator(1)
    ref = sim.dna(20_000)
    contigs = {
        "tiny": ref[:20],
        "alien": sim.dna(500),
        "clipped": ref[:5000] + sim.dna(500) + "N" * 50,
        "joined": ref[15_000:] + sim.dna(500) + ref[6000:9000],
    }
    rows = build_from(tmp_path, ref, {"s": contigs}).table("ledger.tsv")[1:]
    assert [(row[2], row[5] if row[10] == "." else row[10]) for row in rows] == [
        ("tiny", "too_short"),
        ("alien", "no_alignment"),
        *(("clipped", what) for what in ("placed", "clipped_end", "gap")),
        *(("joined", what) for what in ("placed", "between_chains", "placed")),
    ]


def test_a_rotated_genome_on_the_other_strand_adds_nothing(tmp_path):
    ref = Simulator(2).dna(300_000)
    output = build_from(tmp_path, ref, {"s": reverse_complement(ref[123_456:] + ref[:123_456])})
    assert graph_of(output).bases == len(ref)
    assert output.table("rearrangements.bedpe") == output.variants() == []


def test_an_inversion_of_two_megabases_is_walked_in_reverse_and_has_its_snps_called(tmp_path):
    sim = Simulator(3)
    ref = sim.dna(2_600_000)
    snps = [sim.snp(ref, at) for at in range(500, len(ref), 1000)]
    text = apply_variants(ref, snps)
    text = text[:300_000] + reverse_complement(text[300_000:2_300_000]) + text[2_300_000:]
    output = build_from(tmp_path, ref, {"s": text})
    for kind in "simple", "universal":
        assert [(v.start, v.end, v.allele("s#1")) for v in output.variants(kind)] == snps
    graph = graph_of(output)
    steps = graph.steps_of("s#1#contig")
    assert sum(a[1] != b[1] for a, b in pairwise(steps)) == 2
    assert abs(sum(len(graph.segments[n]) for n, way in steps if way == "-") - 2_000_000) < 30
    assert graph.bases - len(ref) - len(snps) < 30
    found = [
        (c[6], round(int(c[1]), -2), round(int(c[4]), -2))
        for c in output.table("rearrangements.bedpe")
    ]
    assert found == [("inversion", 300_000, 2_300_000)] * 2


def test_a_divergent_shuffled_strain_matches_as_many_bases_as_with_minimap2(tmp_path):
    sim = Simulator(4)
    ref = sim.dna(400_000)
    cuts = sorted(sim.below(len(ref)) for _ in range(40))
    blocks = [sim.diverged(ref[a:b], 20) for a, b in pairwise([0, *cuts, len(ref)])]
    blocks = [
        reverse_complement(b) if sim.below(2) else b
        for b in sorted(blocks, key=lambda _: sim.random())
    ]
    output = build_from(tmp_path, ref, {"s": "".join(blocks)})
    columns = (item for row in output.rows() for item in padded(row).items())
    matched = sum(slot is None and ref[position] == base for (position, slot), base in columns)
    paf = run(
        "minimap2", "-cx", "asm20", "--secondary=no", output.reference, tmp_path / "s.fa"
    ).stdout
    assert matched >= sum(int(line.split("\t")[9]) for line in paf.splitlines())


def test_gfapy_and_bandage_accept_the_files(built, tmp_path):
    rgfa = tmp_path / "sv.gfa"
    rgfa.write_text("".join("\t".join(cells) + "\n" for cells in built.table("sv.rgfa.gz")))
    whole = tmp_path / "graph.gfa"
    whole.write_text("".join("\t".join(cells) + "\n" for cells in built.table("graph.gfa.gz")))
    for path, name in (
        (built.export("gfa1"), "graph"),
        (built.export("gfa2"), "graph"),
        (rgfa, "sv_graph"),
    ):
        parsed = gfapy.Gfa.from_file(str(path))
        assert (len(parsed.segments), len(parsed.edges)) == tuple(
            built.summary[name][key] for key in ("segments", "links")
        )
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen", "XDG_RUNTIME_DIR": str(tmp_path)}
    for path, name in (whole, "graph"), (rgfa, "sv_graph"):
        nodes, edges = run("Bandage", "info", path, "--tsv", env=environment).stdout.split("\t")[
            1:3
        ]
        assert [int(nodes), int(edges)] == [
            built.summary[name][key] for key in ("segments", "links")
        ]
