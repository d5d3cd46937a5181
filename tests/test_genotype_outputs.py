"""The consensus and the table of loci that `haploom genotype` writes."""

import csv

import pysam
import pytest

import haploom
from calling import genotyped
from running import build_from, call
from sequencing import paired_reads
from simulate import Simulator, apply_variants, write_fasta

SIM = Simulator(231)
REFERENCE, PLASMID, OTHER_PLASMID = SIM.dna(20_000), SIM.dna(5000), SIM.dna(4000)
POOL = [SIM.snp(REFERENCE, at) for at in range(1000, 19_000, 200)]
INSERTION = 10_050, 10_050, SIM.dna(1500)
STRAINS = {"a": [*POOL[::3], INSERTION], "b": POOL[1::3], "c": POOL[2::3]}


@pytest.fixture(scope="module")
def strains(tmp_path_factory):
    genomes = {name: {"chr": apply_variants(REFERENCE, own)} for name, own in STRAINS.items()}
    genomes["a"]["p1"], genomes["b"]["p2"] = PLASMID, OTHER_PLASMID
    return build_from(tmp_path_factory.mktemp("strains"), REFERENCE, genomes)


def read_fasta(path):
    with pysam.FastxFile(str(path)) as records:
        return {record.name: record.sequence for record in records}


def agrees(consensus, genome):
    return len(consensus) == len(genome) and all(
        a in (b, "N") for a, b in zip(consensus, genome, strict=True)
    )


def test_an_isolates_consensus_has_its_plasmid_and_joins_its_assembly(strains, tmp_path):
    sim = Simulator(232)
    chromosome = apply_variants(REFERENCE, STRAINS["a"])
    chromosome = apply_variants(chromosome, [sim.snp(chromosome, at) for at in (3100, 10_700)])
    isolate = {"chr": chromosome, "p": apply_variants(PLASMID, [sim.snp(PLASMID, 2000)])}
    sequenced = {"start": chromosome[:15_000], "end": chromosome[17_000:], "p": isolate["p"]}
    reads = paired_reads(tmp_path / "r", sim, sequenced, 30)
    genotyped(
        strains,
        tmp_path / "x.vcf",
        "--reads",
        *reads,
        "--ploidy",
        1,
        "--consensus",
        tmp_path / "new/c",
    )
    found = read_fasta(tmp_path / "new/c/s.fa")
    assert list(found) == ["s#1#chr", "s#1#a.p1"]
    assert agrees(found["s#1#chr"], chromosome)
    assert agrees(found["s#1#a.p1"], isolate["p"])
    assert set(found["s#1#chr"][15_000:17_000]) == {"N"}
    assert "N" not in found["s#1#chr"][200:14_800] + found["s#1#a.p1"][200:-200]

    draft = write_fasta(tmp_path / "draft.fa", isolate)
    assert (
        call("add", strains.folder, tmp_path / "new/c/s.fa", draft, "--outdir", tmp_path / "more")
        == 0
    )
    haploom.export(tmp_path / "more", format="distances", output=tmp_path / "d.tsv")
    rows = {
        row[0].split("#")[0]: row[1:]
        for row in csv.reader((tmp_path / "d.tsv").read_text().splitlines()[1:], delimiter="\t")
    }
    assert rows["s"][list(rows).index("draft")] == "0"
    assert rows["s"][list(rows).index("a")] != "0"


@pytest.fixture(scope="module")
def diploid(tmp_path_factory):
    """One haplotype is strain b with a SNP of its own. The other is a, and from 12 kb on c."""
    sim = Simulator(233)
    first = apply_variants(REFERENCE, [*STRAINS["b"], sim.snp(REFERENCE, 4170)])
    second = [v for v in STRAINS["a"] if v[0] < 12_000] + [
        v for v in STRAINS["c"] if v[0] >= 12_000
    ]
    genomes = {"first": first, "second": apply_variants(REFERENCE, second)}
    return genomes, paired_reads(tmp_path_factory.mktemp("diploid") / "r", sim, genomes, 20)


def test_a_diploid_has_a_consensus_of_each_haplotype(strains, diploid, tmp_path):
    genomes, reads = diploid
    haploom.genotype(
        strains.folder, reads, sample="a b/c", output=tmp_path / "x.vcf", consensus=tmp_path
    )
    found = read_fasta(tmp_path / "a%20b%2Fc.fa")
    assert list(found) == ["a_b/c#1#chr", "a_b/c#2#chr"]
    assert all(map(agrees, sorted(found.values(), key=len), genomes.values()))
    assert all("N" not in text[200:-200] for text in found.values())


@pytest.mark.parametrize(
    "bed",
    [
        "chr\t2000\t11000\tleft one\nchr\t13000\t18000\n",
        "chr\t2e+03\t1.1e+04\tleft\u00a0one\nchr\t13000.0\t18000 \n",
        "\ufeffchrom,start,end,name\r\nchr,2000,11000,left one\r\nchr,13000,18000,\r\n",
    ],
)
def test_the_closest_known_haplotypes_are_named_at_each_locus(strains, diploid, tmp_path, bed):
    (tmp_path / "x.bed").write_bytes(bed.encode())
    genotyped(strains, tmp_path / "x.vcf.gz", "--reads", *diploid[1], "--loci", tmp_path / "x.bed")
    rows = list(csv.DictReader((tmp_path / "x.loci.tsv").read_text().splitlines(), delimiter="\t"))
    assert {
        (row["locus"], row["closest"], row["differences"], row["length_difference"]) for row in rows
    } == {
        ("left one", "a", "0", "0"),
        ("left one", "b", "1", "0"),
        ("chr:13001-18000", "b", "0", "0"),
        ("chr:13001-18000", "c", "0", "0"),
    }
    assert [row["quality"] for row in rows] == ["99"] * 4


def test_a_locus_inside_a_deletion_is_closest_to_the_haplotype_that_lacks_it(tmp_path):
    lacking = REFERENCE[:8000] + REFERENCE[12_000:]
    genomes = {"lacking": {"chr": lacking}, "whole": {"chr": apply_variants(REFERENCE, POOL[::3])}}
    built = build_from(tmp_path, REFERENCE, genomes)
    reads = paired_reads(tmp_path / "r", Simulator(235), {"g": lacking}, 30)
    (tmp_path / "x.bed").write_text("chr\t9000\t11000\tgene\n")
    loci = "--loci", tmp_path / "x.bed"
    genotyped(built, tmp_path / "x.vcf", "--reads", *reads, "--ploidy", 1, *loci)
    (row,) = (tmp_path / "x.loci.tsv").read_text().splitlines()[1:]
    assert row.split("\t")[3:] == ["lacking", "99", "0", "0"]


def test_a_locus_without_reads_has_no_closest_haplotype(strains, tmp_path):
    reads = paired_reads(tmp_path / "r", Simulator(234), {"g": REFERENCE[:5000]}, 30)
    (tmp_path / "x.bed").write_text("chr\t13000\t18000\tfar\n")
    genotyped(
        strains, tmp_path / "x.vcf", "--reads", *reads, "--ploidy", 1, "--loci", tmp_path / "x.bed"
    )
    assert (tmp_path / "x.loci.tsv").read_text().splitlines()[1:] == ["s\tfar\t1\t.\t0\t.\t."]


@pytest.mark.parametrize(
    ("flag", "bed", "output", "message"),
    [
        ("--loci", "chr6\t1\t9\n", "x.vcf", "line 1 has 'chr6', which the reference lacks"),
        ("--primers", "chr\t30000\t30020\tp\n", "x.vcf", "p is empty, or lies past the end"),
        ("--primers", "# none\n", "x.vcf", "the file holds no intervals"),
        ("--loci", "chr\t1\t9\n", "-", "Give --output a file"),
    ],
)
def test_a_wrong_bed_file_is_explained(
    strains, diploid, tmp_path, monkeypatch, capsys, flag, bed, output, message
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.bed").write_text(bed)
    assert call(
        "genotype",
        strains.folder,
        "--sample",
        "s",
        "-o",
        output,
        flag,
        "x.bed",
        "--reads",
        *diploid[1],
    ) == (2 if output == "-" else 1)
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["x.bed"]
