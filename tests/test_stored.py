"""What each released format version stored must open, whole. `stored/N` is never written again.

Each has a build of `ref.fa` and `a.fa`, its mapping index, and a workspace saved beside it with
`a.fa` as counts and as mapped reads. The report, which nothing reads, is left out.
"""

import re
import shutil

import pysam
import pytest

import haploom
from running import ROOT, Output, build
from simulate import write_fasta


@pytest.fixture(params=sorted((ROOT / "tests/stored").iterdir()), ids=lambda path: path.name)
def stored(request, tmp_path):
    return shutil.copytree(request.param, tmp_path / "stored")


def sequence(path):
    with pysam.FastxFile(str(path)) as records:
        return next(records).sequence


def test_a_build_is_verified_exported_and_added_to(stored, tmp_path):
    haploom.verify(stored / "build", threads=1)
    haploom.export(stored / "build", format="fasta", output=tmp_path / "x.fa")
    assert sequence(tmp_path / "x.fa") == sequence(stored / "a.fa")
    more = write_fasta(tmp_path / "b.fa", {"b": sequence(stored / "ref.fa")[100:]})
    haploom.add(stored / "build", [more], outdir=tmp_path / "added", threads=1)
    fresh = build(tmp_path / "fresh", stored / "ref.fa", stored / "a.fa", more)
    assert Output(tmp_path / "added", fresh.reference).files() == fresh.files()


@pytest.mark.parametrize("format", ["gfa1", "gfa2", "maf", "fasta", "pangenie"])
@pytest.mark.parametrize("part", [False, True])
def test_every_export_is_that_of_a_fresh_build(stored, tmp_path, format, part):
    fresh = build(tmp_path / "fresh", stored / "ref.fa", stored / "a.fa")
    (name,) = pysam.FastaFile(str(stored / "build/reference.fa.gz")).references
    options = ["--region", f"{name}:100-900"] if part else []
    exports = [own.export(format, *options) for own in (Output(stored / "build", None), fresh)]
    old, new = (re.sub("(?m)^##.*\n", "", path.read_text()) for path in exports)
    assert old == new


@pytest.mark.parametrize("is_named", [False, True])
def test_an_index_without_a_checksum_is_made_again_once(stored, tmp_path, capsys, is_named):
    index = stored / "build/graph.gfa.gz.hli" if is_named else None
    for is_first in True, False:
        haploom.map_reads(stored / "build", stored / "a.fa", output=tmp_path / "x.gaf", index=index)
        assert ("Index graph" in capsys.readouterr().err) == is_first
        gaf = (tmp_path / "x.gaf").read_text()
        assert gaf.endswith(f"cg:Z:{len(sequence(stored / 'a.fa'))}=\n")


def test_a_workspace_has_its_graph_counts_reads_and_mappings(stored):
    workspace = haploom.open(stored / "saved")
    (path,) = workspace.graph.paths("a#1")
    assert path.sequence() == workspace.reads("a")[0].sequence == sequence(stored / "a.fa")
    assert set(path.coverage("a")) == {1}
    assert tuple(workspace.mappings("a")["node"]) == path.nodes
    assert workspace.variants()["a#1"].to_list() == [1, 1, 1]
