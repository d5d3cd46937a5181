"""`export --format giraffe`, read back as text and held to what the manual promises."""

import re
import shutil
from collections import defaultdict
from itertools import groupby, pairwise

import numpy as np
import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

from graph_checks import Gfa
from haploom.formats.files import input_files
from haploom.graph.clipping import between_anchors, in_long_stretches
from running import ROOT, Output, build_from
from simulate import Simulator, apply_variants, reverse_complement
from test_dense_genomes import dense_genomes

LIMIT = 10_000


def exported(output, reference, haplotypes, *options):
    """Return the graph, having checked all that holds of any. Haplotypes are named `sample#1`."""
    lines = [
        line.split("\t") for line in output.export("giraffe", *options).read_text().splitlines()
    ]
    assert lines[0] == ["H", "VN:Z:1.1", "RS:Z:reference"]
    assert re.fullmatch("HS+L*W+", "".join(cells[0] for cells in lines))
    graph = Gfa(lines)
    assert list(graph.segments) == [str(number + 1) for number in range(len(graph.segments))]
    assert all(re.fullmatch("[ACGTN]{1,1024}", bases) for bases in graph.segments.values())
    genomes = {"reference#0": reference, **haplotypes}
    for name, start, end, steps in graph.walks:
        genome, _, contig = name.rpartition("#")
        assert graph.spell(steps) == genomes[genome][contig][start:end]
    if "--region" not in options:
        whole = [(0, len(text)) for text in reference.values()]
        assert [intervals(graph, f"reference#0#{name}")[0] for name in reference] == whole
    assert_follows_the_reference(graph)
    assert_nothing_long_is_private(graph)
    return graph


def assert_follows_the_reference(graph):
    """Links only rise, so there is no cycle. They stay within a chromosome, which has two ends."""
    assert all(a[1] == b[1] == "+" and int(a[0]) < int(b[0]) for a, b in graph.links)
    links = [(int(a[0]), int(b[0])) for a, b in graph.links]
    walked = {
        tuple(sorted([int(a[0]), int(b[0])])) for *_, s in graph.walks for a, b in pairwise(s)
    }
    assert links == sorted(walked)
    spans = [(int(s[0][0]), int(s[-1][0])) for n, *_, s in graph.walks if n.startswith("reference")]
    assert all(any(first <= a and b <= last for first, last in spans) for a, b in links)
    ids = set(map(int, graph.segments))
    assert ids - {b for _, b in links} == {first for first, _ in spans}
    assert ids - {a for a, _ in links} == {last for _, last in spans}


def assert_nothing_long_is_private(graph):
    carriers = defaultdict(set)
    for name, *_, steps in graph.walks:
        for segment, _ in steps:
            carriers[segment].add(name.rpartition("#")[0])
    for name, *_, steps in graph.walks:
        for is_private, run in groupby(steps, key=lambda step: len(carriers[step[0]]) == 1):
            if is_private and not name.startswith("reference#"):
                assert sum(len(graph.segments[segment]) for segment, _ in run) <= LIMIT


def intervals(graph, name):
    return [(start, end) for own, start, end, _ in graph.walks if own == name]


def placed_intervals(output):
    placed = defaultdict(list)
    for sample, number, contig, start, end, status, *_ in output.table("ledger.tsv")[1:]:
        if status == "placed":
            placed[f"{sample}#{number}#{contig}"].append((int(start), int(end)))
    return placed


def assert_has_the_chains(graph, output, slack):
    """Each is one walk, less at most `slack` substituted bases at an end."""
    placed = placed_intervals(output)
    assert {name for name, *_ in graph.walks if not name.startswith("reference#")} == set(placed)
    for name, chains in placed.items():
        for (start, end), walk in zip(chains, intervals(graph, name), strict=True):
            assert 0 <= walk[0] - start <= slack
            assert 0 <= end - walk[1] <= slack


def with_insertions(text, insertions):
    return apply_variants(text, [(at, at, bases) for at, bases in insertions.items()])


def by_haplotype(samples):
    return {
        f"{name}#1": {"contig": own} if isinstance(own, str) else own
        for name, own in samples.items()
    }


def test_the_example_is_cut_at_its_rearrangements_and_loses_its_plasmids(built, example, capsys):
    graph = exported(built, example.reference, example.haplotypes)
    assert_has_the_chains(graph, built, slack=0)
    directions = [steps[0][1] for name, *_, steps in graph.walks if name == "beta#1#chr1"]
    assert directions.count("-") == 1
    assert len(intervals(graph, "beta#1#chrM")) == 2
    assert not intervals(graph, "beta#1#plasmid")
    kept = sum(end - start for name, start, end, _ in graph.walks if "reference" not in name)
    total = sum(len(text) for own in example.haplotypes.values() for text in own.values())
    assert f"has {kept:,} of the haplotypes' {total:,} bases" in capsys.readouterr().err


def test_a_build_as_in_the_paper_is_exported_too(built_as_in_the_paper, example):
    graph = exported(built_as_in_the_paper, example.reference, example.haplotypes)
    assert len(graph.walks) > 10


@pytest.mark.parametrize("region", ["chr1:7001-9000", "chr1:29,000-31,000", "chr2:1-1", "chrM"])
def test_a_region_is_the_part_of_the_graph_between_its_ends(built, example, region):
    whole = exported(built, example.reference, example.haplotypes)
    part = exported(built, example.reference, example.haplotypes, "--region", region)
    chrom, _, interval = region.replace(",", "").partition(":")
    first, last = map(int, (interval or "1-6000").split("-"))
    position, touching = 0, []
    for segment, _ in whole.steps_of(f"reference#0#{chrom}"):
        if position < last and position + len(whole.segments[segment]) >= first:
            touching.append(int(segment))
        position += len(whole.segments[segment])
    between = [whole.segments[str(n)] for n in range(touching[0], touching[-1] + 1)]
    assert list(part.segments.values()) == between


def test_the_reference_alone_is_a_linear_graph(built, example):
    graph = exported(built, example.reference, {}, "--samples", "reference")
    assert "".join(graph.segments.values()) == "".join(example.reference.values())


@pytest.fixture(scope="module")
def insertions(tmp_path_factory):
    sim = Simulator(3)
    ref = sim.dna(90_000)
    shared, moved = sim.dna(14_000), sim.dna(11_000)
    inserted = {
        "at_limit": {20_000: sim.dna(LIMIT)},
        "over_limit": {30_000: sim.dna(LIMIT + 1)},
        "shares": {45_000: shared},
        "nests": {45_000: with_insertions(sim.diverged(shared, 500), {7000: sim.dna(10_500)})},
        "here": {60_000: moved},
        "there": {70_000: moved},
    }
    samples = {name: with_insertions(ref, own) for name, own in inserted.items()}
    output = build_from(tmp_path_factory.mktemp("insertions"), ref, samples)
    return output, {"chr": ref}, by_haplotype(samples)


def clipped_lengths(graph, sample):
    walks = intervals(graph, f"{sample}#1#contig")
    return [start - end for (_, end), (start, _) in pairwise(walks)]


def test_only_what_one_haplotype_has_at_a_locus_and_is_over_the_limit_is_clipped(insertions):
    graph = exported(*insertions)
    assert clipped_lengths(graph, "at_limit") == clipped_lengths(graph, "shares") == []
    assert clipped_lengths(graph, "over_limit") == [LIMIT + 1]
    assert clipped_lengths(graph, "nests") == [10_500]
    assert clipped_lengths(graph, "here") == clipped_lengths(graph, "there") == [11_000]


def test_what_is_private_depends_on_the_samples(insertions):
    graph = exported(*insertions, "--samples", "shares,at_limit")
    assert {name.split("#")[0] for name, *_ in graph.walks} == {"reference", "shares", "at_limit"}
    assert clipped_lengths(graph, "shares") == [14_000]
    assert graph.bases == 90_000 + LIMIT


@pytest.mark.parametrize("seed", range(2))
def test_shared_loci_are_unfolded_to_the_graph_that_does_not_share(tmp_path, monkeypatch, seed):
    sim = Simulator(seed)
    ref = {"chr1": sim.dna(30_000), "chr2": sim.dna(15_000)}
    elements = [sim.dna(1500 + sim.below(2000)) for _ in range(4)]

    def element(number):
        text = sim.diverged(elements[number % 4], 200)
        return reverse_complement(text) if sim.below(2) else text

    samples = {}
    for number, name in enumerate("abcdef"):
        # No haplotype has an element twice, or it would be a repeat and not be shared.
        first, second = (
            with_insertions(sim.diverged(text, 400), {4000 * (1 + sim.below(3)): element(own)})
            for own, text in enumerate(ref.values(), number)
        )
        samples[name] = {"x": first, "y": reverse_complement(second), "free": element(number + 2)}
    shared = build_from(tmp_path / "all", ref, samples)
    local = build_from(tmp_path / "local", ref, samples, "--sharing", "local")
    assert shared.summary["graph"]["bases"] < local.summary["graph"]["bases"] - 3000
    graph, wanted = (exported(own, ref, by_haplotype(samples)) for own in (shared, local))
    assert_has_the_chains(graph, shared, slack=0)
    assert graph.bases == wanted.bases

    monkeypatch.setattr(input_files, "BLOCK_SIZE", 3000)
    assert vars(exported(shared, ref, by_haplotype(samples))) == vars(graph)


@pytest.mark.parametrize("seed", range(2))
def test_short_contigs_that_overlap_and_end_in_variants_leave_no_dead_end(tmp_path, seed):
    ref, samples = dense_genomes(seed)
    output = build_from(tmp_path, ref, samples, "--window-size", 500)
    assert_has_the_chains(exported(output, {"chr": ref}, by_haplotype(samples)), output, slack=5)


@pytest.mark.parametrize("stored", sorted((ROOT / "tests/stored").iterdir()), ids=lambda p: p.name)
def test_every_stored_format_is_exported(stored, tmp_path):
    output = Output(shutil.copytree(stored / "build", tmp_path / "build"), None)
    reference, haplotype = (
        {record.name: record.sequence for record in pysam.FastxFile(str(stored / name))}
        for name in ("ref.fa", "a.fa")
    )
    assert_has_the_chains(exported(output, reference, {"a#1": haplotype}), output, slack=0)


@pytest.mark.parametrize(
    ("sequence", "sample", "names"),
    [
        ("GRCh38#0#chr1", "B (1)", [["GRCh38", "0", "chr1"], ["B_(1)", "1", "contig"]]),
        ("HG002#2#chr1", "HG002", [["HG002_ref", "2", "chr1"], ["HG002", "1", "contig"]]),
    ],
)
def test_the_header_names_the_reference_and_no_other_haplotype(tmp_path, sequence, sample, names):
    sim = Simulator(1)
    ref = sim.dna(3000)
    output = build_from(tmp_path, {sequence: ref}, {sample: sim.diverged(ref, 300)})
    header, *lines = output.export("giraffe").read_text().splitlines()
    assert header.endswith(f"\tRS:Z:{names[0][0]}")
    assert [line.split("\t")[1:4] for line in lines if line[0] == "W"] == names


@st.composite
def small_graphs(draw):
    """Each segment's length and two flags, and sorted links that rise."""
    count = draw(st.integers(1, 8))
    pairs = [(a, b) for a in range(count) for b in range(a + 1, count)]
    links = [pair for pair in pairs if draw(st.booleans())]
    kinds = st.sampled_from([1, 2500, 5000, LIMIT]), st.booleans(), st.booleans()
    columns = (draw(st.lists(kind, min_size=count, max_size=count)) for kind in kinds)
    return *map(np.array, columns), links


@given(small_graphs())
def test_clipping_agrees_with_a_list_of_all_paths(case):
    lengths, is_allowed, is_anchor, links = case
    is_anchor &= is_allowed
    paths = [[segment] for segment in np.flatnonzero(is_allowed)]
    for path in paths:
        paths += [[*path, b] for a, b in links if a == path[-1] and is_allowed[b]]
    ends = np.array(links, np.int64).reshape(-1, 2).T
    is_long = in_long_stretches(is_allowed, lengths, *ends)
    assert set(np.flatnonzero(is_long)) == {n for p in paths if lengths[p].sum() > LIMIT for n in p}
    anchored = {n for path in paths if is_anchor[path[0]] and is_anchor[path[-1]] for n in path}
    assert set(np.flatnonzero(between_anchors(is_anchor, is_allowed, *ends))) == anchored
