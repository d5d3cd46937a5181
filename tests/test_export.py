"""`haploom export`, read back by other people's parsers where there are any."""

import gzip
import re
from collections import defaultdict
from itertools import pairwise

import gfapy
import pysam
import pytest
from Bio import Align

from graph_checks import Gfa
from running import build_from, call, padded, run
from simulate import Simulator, reverse_complement


@pytest.fixture(scope="module")
def contigs(example):
    named = {"reference#0": example.reference, **example.haplotypes}
    return {f"{name}#{c}": text for name, own in named.items() for c, text in own.items()}


def fasta(path):
    with pysam.FastxFile(str(path)) as records:
        return {record.name: record.sequence for record in records}


def read_gfa1(path):
    return Gfa([line.split("\t") for line in path.read_text().splitlines()])


def assert_paths_spell_what_they_name(graph, contigs):
    for name, _, _, steps in graph.walks:
        contig, start, end = re.fullmatch(r"(.+?)(?::(\d+)-(\d+))?", name).groups()
        assert graph.spell(steps) == contigs[contig][int(start or 0) : end and int(end)]


def test_gfa1_has_a_path_for_each_walk(built, contigs):
    graph = read_gfa1(built.export("gfa1"))
    assert_paths_spell_what_they_name(graph, contigs)
    assert len(graph.walks) == built.summary["graph"]["walks"] == len(contigs) + 1


@pytest.mark.parametrize("region", [(), ("--region", "chr1:29000-35000")])
def test_gfa2_is_the_same_graph(built, region):
    first = read_gfa1(built.export("gfa1", *region))
    second = gfapy.Gfa.from_file(str(built.export("gfa2", *region)))
    assert {s.name: s.sequence for s in second.segments} == first.segments
    assert [
        ((e.sid1.name, e.sid1.orient), (e.sid2.name, e.sid2.orient)) for e in second.dovetails
    ] == first.links
    assert [(p.name, [(i.name, i.orient) for i in p.items]) for p in second.paths] == [
        (w[0], w[3]) for w in first.walks
    ]


def test_a_region_of_the_graph_holds_an_inversion_in_one_path(built, contigs):
    graph = read_gfa1(built.export("gfa1", "--region", "chr1:29,000-35,000"))
    assert_paths_spell_what_they_name(graph, contigs)
    assert len(graph.walks) == 5
    assert 6000 < graph.bases < 7000


def test_fasta_is_the_input(built, contigs):
    assert fasta(built.export("fasta")) == {
        n: t for n, t in contigs.items() if not n.startswith("reference")
    }


def test_fasta_of_a_region_is_exact_and_runs_along_the_reference(built, contigs, example):
    found = fasta(built.export("fasta", "--region", "chr2:101-9000"))
    assert len(found) == 4
    for name, bases in found.items():
        contig, first, last = re.fullmatch(r"(.+):(\d+)-(\d+)", name).groups()
        piece = contigs[contig][int(first) - 1 : int(last)]
        assert bases == (reverse_complement(piece) if name.startswith("beta") else piece)
        assert (
            bases[:8] + bases[-8:]
            == example.reference["chr2"][100:108] + example.reference["chr2"][8992:9000]
        )


def test_fasta_of_a_region_joins_the_records_of_a_long_row(tmp_path):
    ref = Simulator(1).dna(1_100_000)
    output = build_from(tmp_path, ref, {"s": reverse_complement(ref)})
    assert fasta(output.export("fasta", "--region", "chr:900001-1050000")) == {
        "s#1#contig:50001-200000": ref[900_000:1_050_000]
    }


@pytest.mark.parametrize("region", [None, "chr1:7990-22500"])
def test_maf_has_the_columns_of_the_cram_file(built, contigs, region):
    aligned = defaultdict(set)
    with built.export("maf", *(["--region", region] if region else [])).open() as file:
        blocks = list(Align.parse(file, "maf"))
        file.seek(0)
        texts = [
            [line.split() for line in block.splitlines()[1:]]
            for block in file.read().split("\n\n")[1:-1]
        ]
    assert len(blocks) == len(texts) > 1
    for rows in texts:
        for _, name, start, size, strand, total, text in rows:
            contig = contigs[name] if strand == "+" else reverse_complement(contigs[name])
            assert (text.replace("-", ""), int(total)) == (
                contig[int(start) :][: int(size)],
                len(contig),
            )
            position, slot = int(rows[0][2]), 0
            for ref_base, base in zip(rows[0][6], text, strict=True):
                if base != "-" and name != rows[0][1]:
                    aligned[rows[0][1]].add(
                        (name, position, slot if ref_base == "-" else None, base)
                    )
                position, slot = (position, slot + 1) if ref_base == "-" else (position + 1, 0)
    expected = defaultdict(set)
    for row in built.rows():
        for (position, slot), base in padded(row).items():
            inside = row.reference_name == "chr1" and 7989 <= position - (slot is not None) < 22_500
            if base != "-" and (inside or not region):
                name = f"{row.get_tag('RG')}#{row.get_tag('ct')}"
                expected[f"reference#0#{row.reference_name}"].add((name, position, slot, base))
    assert aligned == expected


def test_pangenie_gets_two_phased_alleles_a_sample(built):
    path = built.export("pangenie")
    run("bcftools", "norm", "--check-ref", "e", "-f", built.indexed_reference(), path)
    lines = [line.split("\t") for line in path.read_text().splitlines() if line[0] != "#"]
    variants = built.variants("universal")
    for cells, variant in zip(lines, variants, strict=True):
        alleles = {".": None, **{str(n): a for n, a in enumerate([cells[3], *cells[4].split(",")])}}
        assert cells[8] == "GT"
        assert [alleles[a] for call in cells[9:] for a in call.split("|")] == [
            variant.allele(name)
            for name in ("alpha#1", "alpha#2", "beta#1", "beta#1", "gamma#1", "gamma#1")
        ]
    assert lines[-1][-1] == ".|."
    region = built.export("pangenie", "--region", "chrM").read_text()
    assert region.count("\nchr") == sum(variant.chrom == "chrM" for variant in variants)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ["--region", "1:5-9"],
            "no such sequence. Give NAME or NAME:FROM-TO, of chr1, chr2, chrM.",
        ),
        (["--region", "chrM:7000-8000"], "chrM runs from 1 to 6000"),
        (["--format", "pangenie", "--output", "x.vcf.gz"], "only uncompressed"),
        (["--output", "absent/x"], "an existing folder"),
    ],
)
def test_a_wrong_call_writes_nothing(built, tmp_path, capsys, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    assert call("export", built.folder, "--format", "maf", "--output", "x", *options) == 2
    assert message in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []


def test_an_export_never_replaces_a_file_of_the_build(built):
    assert (
        call("export", built.folder, "--format", "gfa1", "--output", built.folder / "graph.gfa.gz")
        == 2
    )


@pytest.mark.parametrize("region", [[], ["--region", "chr1:7001-9000"]])
def test_gfa_of_some_samples_has_only_what_their_walks_use(built, region):
    text = built.export("gfa", "--samples", "beta,alpha#2", *region).read_text()
    lines = [line.split("\t") for line in text.splitlines()]
    assert lines[0] == ["H", "VN:Z:1.1", "RS:Z:reference"]
    walks = [cells for cells in lines if cells[0] == "W"]
    assert {"#".join(cells[1:3]) for cells in walks} == {"reference#0", "alpha#2", "beta#1"}
    ids = [re.findall(r"\d+", cells[6]) for cells in walks]
    assert {cells[1] for cells in lines if cells[0] == "S"} == set().union(*ids)
    links = {frozenset(cells[1:4:2]) for cells in lines if cells[0] == "L"}
    assert links == {frozenset(pair) for own in ids for pair in pairwise(own)}


def test_gfa_is_the_graph_without_its_compression(built):
    assert built.export("gfa").read_bytes() == gzip.decompress(built.files()["graph.gfa.gz"])
