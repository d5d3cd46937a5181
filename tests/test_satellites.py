"""Unplaced satellites are found in each haplotype alone, and reach the graph as they are."""

import pytest

import haploom
from graph_checks import Gfa, assert_sound_graph
from haploom.align.chains.satellites import find_satellites
from haploom.results.folder import Folder
from haploom.sharing import occurrences, piece_finding
from haploom.stages import walk_writing
from running import build_from
from simulate import Simulator, reverse_complement

ISLAND = 40_000
ARRAY = 60_000


def genomes():
    """a and b have an island of their own, which in a lies between two arrays. c has neither."""
    sim = Simulator(1)
    ref, unit, island = sim.dna(30_000), sim.dna(500), sim.dna(ISLAND)

    def array(length):
        return "".join(sim.diverged(unit, 200) for _ in range(length // len(unit)))

    haplotypes = {
        "a": {"chr": ref, "mixed": array(ARRAY) + island + array(ARRAY), "short": array(1000)},
        "b": {"chr": ref + array(ARRAY), "island": reverse_complement(island)},
        "c": {"chr": sim.diverged(ref, 1000)},
        "d": {"chr": ref, "pentamers": "CATTC" * 1000 + "N" * 100 + "CATTC" * 5000},
    }
    return ref, haplotypes


@pytest.fixture(scope="module")
def built_with_satellites(tmp_path_factory):
    return build_from(tmp_path_factory.mktemp("satellites"), *genomes())


def satellites_of(output, haplotype):
    chains = Folder.open(output.folder).chains(haplotype)
    names = chains.contig_names()
    return [(names[contig], start, end) for contig, start, end in find_satellites(chains).tolist()]


def test_arrays_are_found_and_the_island_between_them_is_not(built_with_satellites):
    left, right, short = satellites_of(built_with_satellites, 0)
    contigs = genomes()[1]["a"]
    assert left[:2] == ("mixed", 0)
    assert ARRAY - 10_000 < left[2] <= ARRAY + 2000
    assert ARRAY + ISLAND - 2000 <= right[1] < ARRAY + ISLAND + 10_000
    assert right[2] == len(contigs["mixed"])
    # Its own two units would not make it one.
    assert short == ("short", 0, len(contigs["short"]))
    assert satellites_of(built_with_satellites, 2) == []
    assert satellites_of(built_with_satellites, 3) == [("pentamers", 5100, 30_100)]


def test_a_frequent_transposon_is_no_satellite(tmp_path):
    sim = Simulator(2)
    ref, transposon = sim.dna(10_000), sim.dna(6000)
    plasmid = "".join(sim.dna(8000) + transposon + sim.dna(7000) for _ in range(20))
    assert satellites_of(build_from(tmp_path, ref, {"a": {"c": ref, "p": plasmid}}), 0) == []


def test_satellites_are_stored_as_they_are_and_the_island_once(built_with_satellites):
    ref, haplotypes = genomes()
    named = {f"{name}#1": own for name, own in haplotypes.items()}
    assert_sound_graph(built_with_satellites, {"chr": ref}, named, is_tangled=True)
    haploom.verify(built_with_satellites.folder, quiet=True)
    graph = Gfa(built_with_satellites.table("graph.gfa.gz"))

    def segments(name):
        return [segment for segment, _ in graph.steps_of(name)]

    shared = set(segments("a#1#mixed")) & set(segments("b#1#island"))
    assert sum(len(graph.segments[segment]) for segment in shared) >= ISLAND - 4000
    assert not set(segments("a#1#short")) & set(segments("b#1#chr") + segments("a#1#mixed"))


def test_groups_slices_and_trains_do_not_show(built_with_satellites, tmp_path, monkeypatch):
    monkeypatch.setattr(walk_writing, "_GROUP_SIZE_IN_GRAPHS", 0)
    monkeypatch.setattr(occurrences, "_SLICE_BASES", 5000)
    monkeypatch.setattr(piece_finding, "_TRAIN_LENGTH", 1)
    small = build_from(tmp_path, *genomes())

    def lines(output):
        return sorted(output.table("graph.gfa.gz"))

    assert lines(small) == lines(built_with_satellites)
