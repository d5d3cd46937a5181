"""Builds that are cut into many regions, sections, shards and groups of walks."""

import gzip
import shutil
from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import pysam
import pytest
from hypothesis import given
from hypothesis import strategies as st

import haploom
from haploom.core.arrays import narrowed
from haploom.core.bases import as_bases
from haploom.core.bundle import Bundle
from haploom.core.store import SequenceStore
from haploom.formats.gfa import chunk_index, chunk_writer
from haploom.msa import windows
from haploom.stages import self_check, walk_writing
from running import DATA, Output, build, build_from, call, padded, run
from simulate import Simulator, apply_variants

INPUTS = DATA / "reference.fa", "--input", DATA / "samples.csv"


def cut_finely(patches):
    patches.setattr(windows, "_DIVISION_SIZE", 30_000)
    patches.setattr(windows, "_MIN_SECTION_SIZE", 10_000)
    patches.setattr(windows, "_SECTION_BASES_OF_ALL_HAPLOTYPES", 0)
    patches.setattr(walk_writing, "_GROUP_SIZE_IN_GRAPHS", 1)
    patches.setattr(chunk_writer, "_CHUNK_SIZE", 7)
    patches.setattr(chunk_writer, "_RANGE_GRAIN", 4)


@pytest.fixture(scope="module")
def in_parts(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patches:
        cut_finely(patches)
        return build(tmp_path_factory.mktemp("parts") / "out", *INPUTS)


def columns_by_contig(output):
    columns = defaultdict(Counter)
    for row in output.rows():
        key = row.get_tag("RG"), row.get_tag("ct"), row.reference_name, row.is_reverse
        columns[key].update(padded(row).items())
    return columns


def test_files_that_are_joined_from_parts_say_the_same(built, in_parts):
    assert in_parts.summary == built.summary
    for name in built.files():
        if name.endswith((".gz", ".bed", ".bedpe", ".tsv")):
            assert in_parts.table(name) == built.table(name), name
    assert len(in_parts.rows()) > 2 * len(built.rows())
    assert columns_by_contig(in_parts) == columns_by_contig(built)
    assert call("verify", in_parts.folder, "-t", 1) == 0


def test_other_tools_read_them_whole_and_by_their_indexes(built, in_parts):
    cram = "-T", in_parts.folder / "reference.fa.gz", in_parts.folder / "msa.cram"
    run("samtools", "quickcheck", cram[-1])
    assert int(run("samtools", "view", "-c", *cram).stdout) == len(in_parts.rows())
    inside = [
        row.query_name
        for row in in_parts.rows()
        if row.reference_name == "chr1" and row.reference_start < 45_000 < row.reference_end
    ]
    found = run("samtools", "view", *cram, "chr1:45000-45000").stdout.splitlines()
    assert [line.split("\t")[0] for line in found] == inside != []
    records = [
        run("bcftools", "view", "-H", "-r", "chr1:5000-55000", own.folder / "simple.vcf.gz")
        for own in (built, in_parts)
    ]
    assert (records[1].stdout, records[1].stderr) == (records[0].stdout, "")


def test_the_shard_size_does_not_show_in_the_parts(in_parts, tmp_path, monkeypatch):
    cut_finely(monkeypatch)
    for size in 1, 1_000_000:
        other = build(tmp_path / str(size), *INPUTS, "--shard-size", size)
        assert other.files() == in_parts.files()


@pytest.mark.parametrize(
    "region", ["chr1:1-1", "chr1:7990-22500", "chr1:29000-35000", "chr2", "chrM:5000-6000"]
)
def test_a_region_is_the_same_from_small_chunks_from_one_and_without_an_index(
    built, in_parts, tmp_path, region
):
    repacked = Output(shutil.copytree(in_parts.folder, tmp_path / "copy"), in_parts.reference)
    graph = repacked.folder / "graph.gfa.gz"
    graph.write_bytes(gzip.compress(gzip.decompress(graph.read_bytes())))
    for format in "gfa1", "gfa2":
        expected = built.export(format, "--region", region).read_text()
        assert in_parts.export(format, "--region", region).read_text() == expected
        assert repacked.export(format, "--region", region).read_text() == expected


def test_a_small_region_reads_little_of_the_graph(in_parts, monkeypatch):
    sizes = []
    read_text = chunk_index.read_text

    def noting_sizes(path, blocks, start, end):
        sizes.append(end - start)
        return read_text(path, blocks, start, end)

    monkeypatch.setattr(chunk_index, "read_text", noting_sizes)
    assert "\nP\t" in in_parts.export("gfa1", "--region", "chr2:3000-3500").read_text()
    whole = pysam.BGZFile(str(in_parts.folder / "graph.gfa.gz")).read()
    assert 0 < sum(sizes) < len(whole) / 10


def test_the_bubbles_of_a_region_are_those_that_it_touches(tmp_path):
    sim = Simulator(4)
    reference = {name: sim.dna(4000) for name in ("z", "plain", "a")}
    variants = [(1000, 1000, sim.dna(80)), (2000, 2300, ""), (3000, 3000, sim.dna(200))]
    varied = {name: apply_variants(reference[name], variants) for name in "za"}
    workspace = haploom.open(build_from(tmp_path, reference, {"s": varied}).folder)
    sites = workspace.bubbles().select("chrom", "start", "end").rows()
    assert len(sites) == 6
    near_ends = {at + shift for _, *ends in sites for at in ends for shift in (-1, 0, 1)}
    bounds = sorted({0, 4000, *near_ends})
    for chrom in reference:
        for start, end in [*pairwise(bounds), *zip(bounds, bounds[7:], strict=False)]:
            touched = [
                (name, first, last)
                for name, first, last in sites
                if name == chrom and first - (first == last) < end and last > start
            ]
            found = workspace.bubbles(f"{chrom}:{start + 1}-{end}")
            assert found.select("chrom", "start", "end").rows() == touched


def test_the_bytes_that_tasks_hand_on_hardly_grow_with_the_shards(tmp_path, monkeypatch):
    sim = Simulator(1)
    reference = sim.dna(2_000_000)
    haplotypes = {name: sim.diverged(reference, spacing=500) for name in "abc"}
    handed_on = {}

    def measure(parts):
        shards = list(parts.parent.glob("*.shard"))
        endings = ".shard", ".msa", ".vcfs", ".graph"
        files = (shard.with_suffix(ending) for shard in shards for ending in endings)
        handed_on[len(shards)] = sum(file.stat().st_size for file in files)

    monkeypatch.setattr(self_check, "first_fault", measure)
    for size in 1_000_000, 50_000:
        build_from(tmp_path / str(size), reference, haplotypes, "--shard-size", size)
    assert handed_on[40] <= 1.3 * handed_on[2]


def test_an_excerpt_opens_of_a_reference_that_is_larger_than_the_memory(tmp_path):
    excerpt = SequenceStore.in_memory([as_bases("ACGT")]).excerpt(0, 4)
    place = {"store_size": 2**38, "excerpt_start": 2**37}
    (excerpt | Bundle(place, {})).write(tmp_path / "excerpt")
    assert SequenceStore.open(tmp_path / "excerpt").bases[2**37 :][:5].tobytes() == b"ACGT\0"


@given(st.lists(st.integers(-(2**63), 2**63 - 1) | st.integers(-300, 300), max_size=4))
def test_narrowed_integers_keep_their_values(values):
    assert narrowed(np.array(values, np.int64)).tolist() == values
