"""The shortcuts that keep many genomes and samples cheap, each against the plain way."""

import gzip
from collections import Counter
from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from haploom.core.bases import as_bases
from haploom.exporting import distances
from haploom.formats.gfa.fast_parser import parse_steps
from haploom.formats.gfa.line_writer import numbered_path_line, walk_text
from haploom.genotyping import calling
from haploom.graph.link_lookup import LinkLookup, keys_of_pairs
from haploom.report import copy_counts, presence_plot
from haploom.report.tree import Tree
from haploom.variants import records
from running import DATA, build, build_from, call
from sequencing import paired_reads
from simulate import Simulator, apply_variants, reverse_complement

IDS = st.integers(1, 10**12 - 1) | st.builds(
    lambda digits, change: 10**digits + change, st.integers(1, 11), st.integers(-1, 1)
)
STEPS = st.integers(2, 29)


@given(st.lists(st.tuples(IDS, st.booleans()), min_size=1))
def test_steps_are_printed_and_parsed_with_any_number_of_digits(walk):
    steps = np.array([2 * segment + reverse for segment, reverse in walk])
    text = walk_text(steps)
    assert text.tobytes().decode() == "".join(f"{'><'[way]}{own}" for own, way in walk)
    assert parse_steps(text).tolist() == steps.tolist()
    listed = ",".join(f"{own}{'+-'[way]}" for own, way in walk)
    assert numbered_path_line(b"p", steps, 1).decode() == f"P\tp\t{listed}\t*\n"


@given(st.lists(STEPS, min_size=1), st.lists(st.tuples(STEPS, STEPS)), st.randoms())
def test_the_unlinked_steps_are_those_without_a_link_either_way(steps, links, random):
    walked = [own for own in pairwise(steps) if random.random() < 0.6]
    links += [(b ^ 1, a ^ 1) if random.random() < 0.5 else (a, b) for a, b in walked]
    lookup = LinkLookup(np.sort(keys_of_pairs(np.array(links, np.int64).reshape(-1, 2))), 14)
    known = {*links, *((b ^ 1, a ^ 1) for a, b in links)}
    expected = [index for index, own in enumerate(pairwise(steps)) if own not in known]
    assert lookup.unlinked(np.array(steps)).tolist() == expected


def splits_by_plain_neighbour_joining(table):
    apart = {
        frozenset([a]): {frozenset([b]): table[a, b] for b in range(len(table)) if b != a}
        for a in range(len(table))
    }
    while len(apart) > 3:
        means = {own: sum(row.values()) / (len(apart) - 2) for own, row in apart.items()}
        a, b = min(
            combinations(apart, 2), key=lambda own: apart[own[0]][own[1]] - sum(map(means.get, own))
        )
        of_a, of_b = apart.pop(a), apart.pop(b)
        joined = {other: (of_a[other] + of_b[other] - of_a[b]) / 2 for other in apart}
        for other, row in apart.items():
            del row[a], row[b]
            row[a | b] = joined[other]
        apart[a | b] = joined
        yield a | b


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(4, 40))
def test_distances_that_fit_no_tree_give_that_of_plain_neighbour_joining(seed, count):
    halves = np.random.default_rng(seed).integers(10**8, 2 * 10**8, (count, count))
    table = (halves + halves.T) * (1 - np.eye(count, dtype=int))
    tree = Tree.of(table)
    below = {leaf: frozenset([leaf]) for leaf in range(count)}
    for node in reversed(tree.nodes()):
        if node in tree.children:
            below[node] = frozenset().union(*map(below.get, tree.children[node]))
    splits = {*below.values(), *(below[tree.root] - own for own in below.values())}
    assert set(splits_by_plain_neighbour_joining(table)) <= splits


@pytest.mark.parametrize("kmers_in_a_pass", [100, 10**6])
def test_copies_are_those_of_the_kmers_in_any_number_of_passes(monkeypatch, kmers_in_a_pass):
    monkeypatch.setattr(copy_counts, "_KMERS_IN_A_PASS", kmers_in_a_pass)
    sim = Simulator(3)
    unit, inverted = sim.dna(60), sim.dna(90)
    parts = [sim.dna(80), unit * 5, "N" * 70, inverted, sim.dna(50), reverse_complement(inverted)]
    text = "".join(parts)
    kmers = [("N" * 10 + text + "N" * 10)[at : at + 21] for at in range(len(text))]
    counts = Counter([*kmers, *map(reverse_complement, kmers)])
    of_bases = np.pad([1 if "N" in own else counts[own] for own in kmers], 3, "edge")
    expected = [np.median(of_bases[at : at + 7]) for at in range(len(text))]
    assert set(expected) == {1, 2, 4, 5}
    assert copy_counts.copies_along(as_bases(text), 1)[0].tolist() == expected


def test_similar_rows_come_together_among_more_than_are_linked(monkeypatch):
    monkeypatch.setattr(presence_plot, "_MAX_LINKED_ROWS", 20)
    rng = np.random.default_rng(1)
    kinds = rng.integers(3, size=200)
    order = presence_plot.similar_together(np.eye(3)[kinds] + rng.normal(0, 0.01, (200, 3)))
    assert sorted(order) == list(range(200))
    assert (order[0], np.count_nonzero(np.diff(kinds[order]))) == (0, 2)


def test_vcfs_that_are_written_in_batches_are_the_same(built, tmp_path, monkeypatch):
    monkeypatch.setattr(records, "_GENOTYPES_IN_A_BATCH", 50)
    batched = build(tmp_path / "out", DATA / "reference.fa", "--input", DATA / "samples.csv")
    for name in "simple.vcf.gz", "universal.vcf.gz":
        whole = (built.folder / name).read_bytes()
        assert gzip.decompress(whole).count(b"\n") > 100
        assert (batched.folder / name).read_bytes() == whole


def test_distances_are_the_same_in_any_steps_and_refused_beyond_the_limit(
    built, tmp_path, monkeypatch, capsys
):
    def export(name):
        return call("export", built.folder, "--format", "distances", "-o", tmp_path / name)

    assert export("whole") == 0
    monkeypatch.setattr(distances, "_LETTERS_AT_A_TIME", 30)
    assert export("in steps") == 0
    assert (tmp_path / "in steps").read_text() == (tmp_path / "whole").read_text()
    monkeypatch.setattr(distances, "MAX_GENOMES", 2)
    assert export("refused") == 2
    assert "more than the limit of 2" in capsys.readouterr().err
    assert not (tmp_path / "refused").exists()


def test_a_cohort_has_the_calls_that_each_site_gets_alone(tmp_path, monkeypatch):
    sim = Simulator(27)
    ref = sim.dna(8000)
    variants = sim.small_variants(ref, 60, margin=100)
    built = build_from(
        tmp_path, ref, {f"h{n}": apply_variants(ref, variants[n::4]) for n in (0, 1)}
    )
    rows = ["sample,fastq_1,fastq_2,ploidy,haploid"]
    for number, (depth, ploidy) in enumerate([(20, "2,"), (3, "2,chr:1-3000"), (12, "1,")]):
        # No reads come from the end.
        genomes = {n: apply_variants(ref, variants[n :: 4 + number])[:6500] for n in (0, 2)}
        paired_reads(tmp_path / f"s{number}", sim, genomes, depth)
        rows.append(f"s{number},s{number}_1.fq,s{number}_2.fq,{ploidy}")
    (tmp_path / "reads.csv").write_text("\n".join(rows))

    def genotyped(name):
        options = "--input", tmp_path / "reads.csv", "--consensus", tmp_path / name, "-t", 1
        assert call("genotype", built.folder, *options, "-o", tmp_path / f"{name}.vcf") == 0
        files = [tmp_path / f"{name}.vcf", *sorted((tmp_path / name).iterdir())]
        return [path.read_text() for path in files]

    grouped = genotyped("grouped")
    assert all(own in grouped[0] for own in ("\t0|0:", "\t0:", "\t.|.:", "\tNoReads\t"))
    monkeypatch.setattr(calling, "alike_sites", lambda sites, genotyper, chosen: chosen)
    assert genotyped("alone") == grouped
