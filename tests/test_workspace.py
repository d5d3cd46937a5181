"""`haploom.open`, against what the files and the simulator say."""

import shutil
from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import haploom
from haploom.core.bases import as_bases
from haploom.core.texts import Texts
from haploom.kmers import counts
from sequencing import paired_reads, read_fastq
from simulate import Simulator, reverse_complement


@pytest.fixture(scope="module")
def workspace(built):
    return haploom.open(built.folder)


def node_with_the_insertion(graph, example):
    (node,) = (node for node in graph.nodes() if example.inserted[10:150] in node.sequence())
    return node


def test_haplotypes_and_their_paths(workspace, example):
    frame = workspace.haplotypes()
    sizes = {name: sum(map(len, contigs.values())) for name, contigs in example.haplotypes.items()}
    assert dict(frame.select("name", "bases").rows()) == sizes
    paths = workspace.graph.paths("gamma#1")
    spelled = {path.name.split("#")[2]: path.sequence() for path in paths}
    assert spelled == example.haplotypes["gamma#1"]
    node = node_with_the_insertion(workspace.graph, example)
    assert node.haplotypes() == ["alpha#1", "alpha#2"]


@pytest.mark.parametrize("kind", ["simple", "universal"])
def test_variants_are_the_vcfs(workspace, built, example, kind):
    records = built.variants(kind)
    frame = workspace.variants(kind=kind)
    assert frame.select("chrom", "start", "end", "ref", "alts").rows() == [
        (v.chrom, v.start, v.end, v.ref, v.alts) for v in records
    ]
    for name in example.haplotypes:
        alleles = [
            None if n is None else [ref, *alts][n]
            for ref, alts, n in frame.select("ref", "alts", name).rows()
        ]
        assert alleles == [record.allele(name) for record in records]
    inside = frame.filter(pl.col("start") < 25_000, pl.col("end") > 22_500, chrom="chr1")
    assert workspace.variants("chr1:22501-25000", kind).equals(inside)
    assert workspace.variants("chr1:1-1", kind).schema == frame.schema


def test_bubbles_are_those_of_the_bed_file(workspace, built, example):
    in_file = [(chrom, int(start)) for chrom, start, *_ in built.table("bubbles.bed")]
    assert workspace.bubbles().select("chrom", "start").rows() == in_file
    (site,) = workspace.bubbles("chr1:22500-22600").to_dicts()
    assert (site["lengths"], site["alleles"][1], site["carriers"][1]) == ([1200, 0], "", ["beta#1"])


@pytest.mark.parametrize("region", ["chr1:7901-8100", "chr1:29001-37000", "chrM"])
def test_the_rows_of_a_region_spell_what_their_annotations_name(workspace, example, region):
    alignment = workspace.msa(region)
    assert len(alignment) > 2
    for row in alignment:
        haplotype, _, contig = row.id.rpartition("#")
        text = (example.haplotypes | {"reference#0": example.reference})[haplotype][contig]
        text = text[row.annotations["start"] :][: row.annotations["size"]]
        assert str(row.seq).replace("-", "") == (
            text if row.annotations["strand"] == 1 else reverse_complement(text)
        )
        pairs = [
            (a, b) for a, b in zip(alignment[0].seq, row.seq, strict=True) if "-" not in (a, b)
        ]
        assert sum(a != b for a, b in pairs) <= 0.02 * len(pairs)


def test_a_region_query_needs_neither_the_graph_nor_the_chains(built, tmp_path):
    copy = shutil.copytree(built.folder, tmp_path / "copy")
    (copy / "graph.gfa.gz").unlink()
    workspace = haploom.open(copy)
    assert len(workspace.msa("chr2:1-500")) == 5
    assert len(workspace.variants("chr2:1-5000")) > 5


def test_lifted_positions_have_the_same_bases_and_come_back(workspace, example):
    text = example.haplotypes["beta#1"]["chr1"]
    positions = range(0, 58_000, 7)
    for target, contigs in (None, example.reference), ("alpha#2", example.haplotypes["alpha#2"]):
        frame = workspace.lift("chr1", positions, source="beta#1", target=target)
        assert frame["source"].to_list() == list(positions)
        found = frame.drop_nulls()
        bases = [
            {"+": str, "-": reverse_complement}[strand](contigs[name][at])
            for _, name, at, strand in found.rows()
        ]
        assert sum(map(str.__eq__, bases, (text[at] for at in found["source"]))) > 0.97 * len(frame)
        assert set(found["strand"]) == {"+", "-"}
        for (name,), on_contig in found.group_by("contig"):
            back = workspace.lift(name, on_contig["position"], source=target, target="beta#1")
            assert back["position"].to_list() == on_contig["source"].to_list()
    assert workspace.lift("chr1", 22_600, target="beta#1").rows() == [(22_600, None, None, None)]
    with pytest.raises(haploom.UsageError, match="position 60000: it is not on chr1"):
        workspace.lift("chr1", 60_000, target="beta#1")


@settings(max_examples=60)
@given(
    st.lists(st.text("ACGTN", max_size=50), max_size=30),
    st.sampled_from([1, 2, 5, 31]),
    st.integers(1, 2),
)
def test_counts_agree_with_a_dictionary(tmp_path_factory, texts, k, fewest):
    def kmers(text):
        words = [text[at : at + k] for at in range(len(text) - k + 1)]
        return [None if "N" in word else min(word, reverse_complement(word)) for word in words]

    texts += [text.replace("N", "A") for text in texts[:3]] * 2
    expected = Counter(word for text in texts for word in kmers(text) if word)
    path = tmp_path_factory.getbasetemp() / "counts"
    found = counts.count_kmers((Texts.of([text]) for text in texts), k, path, fewest)
    assert len(found.kmers) == sum(n >= fewest for n in expected.values())
    for text in texts:
        assert found.along(as_bases(text)).tolist() == [
            expected[w] * (expected[w] >= fewest) for w in kmers(text)
        ]


def test_counts_merged_from_many_runs_are_those_of_one(tmp_path, monkeypatch):
    sim = Simulator(1)
    batches = [Texts.of([sim.dna(3000)]) for _ in range(40)]
    whole = counts.count_kmers(batches, 8, tmp_path / "one")
    monkeypatch.setattr(counts, "_SPILL_SIZE", 1 << 13)
    merged = counts.count_kmers(batches, 8, tmp_path / "many")
    assert merged.kmers.tolist() == whole.kmers.tolist()
    assert merged.counts.tolist() == whole.counts.tolist()


def test_a_saved_workspace_opens_with_its_counts_reads_and_mappings(built, example, tmp_path):
    build = shutil.copytree(built.folder, tmp_path / "both/build")
    genome = {"c": example.haplotypes["alpha#1"]["chr1"][:12_000]}
    files = paired_reads(tmp_path / "r", Simulator(2), genome, 10, rate=0)
    reads = read_fastq(*files)
    workspace = haploom.open(build)
    workspace.count_kmers("short", *files, k=21)
    workspace.add_reads("short", *files)
    workspace.map_reads("short")
    node = node_with_the_insertion(workspace.graph, example)
    middle = node.sequence()[80:101]
    holding = {
        name for name, text in reads.items() if middle in text or middle in reverse_complement(text)
    }
    assert node.coverage("short")[80] == node.reverse().coverage("short")[-81] == len(holding) > 2
    assert holding < {read.name for read in node.reads("short")}
    for read, node_id, start, end, *_ in workspace.mappings("short").head(200).rows():
        spelled = workspace.graph.node(node_id).sequence()
        assert (
            workspace.reads("short")[read].sequence[max(0, start) : end]
            == spelled[max(0, -start) : 100 - start]
        )

    for folder in "saved", "saved", "build":
        workspace.save(tmp_path / "both" / folder)
    for file in files:
        file.unlink()
    (tmp_path / "both").rename(tmp_path / "moved")
    assert len(list((tmp_path / "moved/saved/workspace").iterdir())) == 4
    for again in map(haploom.open, (tmp_path / "moved").iterdir()):
        assert (
            again.graph.node(node.id).coverage("short").tolist() == node.coverage("short").tolist()
        )
        assert again.graph.node(node.id).reads("short") == node.reads("short")
        assert again.graph.node(node.id).haplotypes() == node.haplotypes()
        assert again.mappings("short").equals(workspace.mappings("short"))
        assert {read.name: read.sequence for read in again.reads("short")} == reads
        assert len(again.variants()) == len(built.variants())
        again.count_kmers("more", built.reference)
        again.save(tmp_path / "moved/saved")


def test_a_workspace_of_a_later_format_or_with_no_build_says_so(tmp_path):
    workspace = haploom.Workspace()
    workspace.graph.add_node("ACGT")
    workspace.save(tmp_path)
    assert haploom.open(tmp_path).graph.node(1).sequence() == "ACGT"
    with pytest.raises(haploom.UsageError, match="has only a graph"):
        workspace.variants()
    contents = tmp_path / "workspace.json"
    with pytest.raises(haploom.UsageError, match="cannot be written"):
        workspace.save(contents)
    contents.write_text(contents.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(haploom.DataError, match="format version 2, and this Haploom knows 1"):
        haploom.open(tmp_path)
