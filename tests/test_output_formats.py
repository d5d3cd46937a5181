"""Outputs that other programs read by the letter: breakends, checksums, names and pictures."""

import re
import xml.etree.ElementTree as ET
from io import StringIO

import pysam
import pytest
from Bio import Phylo
from hypothesis import given
from hypothesis import strategies as st

import haploom
from haploom.exporting.selection import Selection
from haploom.formats.sheets.formula_guard import as_cell, name_in_cell
from haploom.mapping import sam
from haploom.report.locus_picture import picture_of
from haploom.results.folder import Folder
from running import build, build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, apply_variants, reverse_complement, write_fasta

SIM = Simulator(244)
ONE, TWO, NEW = SIM.dna(6000), SIM.dna(6000), SIM.dna(300)


def around_breakend(reference, chrom, position, alt):
    """Spell a junction as VCF 4.3 defines it, with 50 bases to each side."""
    before, bracket, mate, at, after = re.fullmatch(r"(\w*)([\[\]])(\w+):(\d+).(\w*)", alt).groups()
    at = int(at)
    far = reference[mate][at - 1 :][:50] if bracket == "[" else reference[mate][at - 50 : at]
    if bool(before) != (bracket == "["):
        far = reverse_complement(far)
    own = reference[chrom]
    return (
        own[position - 50 : position - 1] + before + far
        if before
        else far + after + own[position:][:49]
    )


@pytest.mark.parametrize("is_turned", [False, True])
@pytest.mark.parametrize(
    "contig",
    [
        ONE[:3000] + NEW + TWO[3000:],
        TWO[:3000] + NEW + ONE[3000:],
        ONE[:3000] + NEW + reverse_complement(TWO[:3000]),
        reverse_complement(ONE[3000:]) + NEW + TWO[3000:],
    ],
    ids=["left-right", "right-left", "left-left", "right-right"],
)
def test_both_records_of_a_breakend_spell_the_contig(tmp_path, contig, is_turned):
    reference = {"one": ONE, "two": TWO}
    output = build_from(
        tmp_path, reference, {"a": reverse_complement(contig) if is_turned else contig}
    )
    records = [
        line.split("\t")
        for line in output.export("sv-vcf").read_text().splitlines()
        if line[0] != "#"
    ]
    assert len(records) == 2
    for chrom, position, _, _, alt, *_ in records:
        spelled = around_breakend(reference, chrom, int(position), alt)
        assert len(spelled) > 380
        assert spelled in contig or reverse_complement(spelled) in contig


@pytest.mark.parametrize("suffix", ["bam", "cram"])
def test_the_header_describes_the_reference_as_it_was_given(tmp_path, suffix):
    reference = {"one": ONE[:500] + "R" + ONE[501:] + "N" * 50, "gap": "N" * 40, "two": TWO}
    output = build_from(tmp_path, reference, {"a": ONE})
    reads = paired_reads(tmp_path / "r", SIM, {"g": ONE[:1000]}, 5)
    path = tmp_path / f"x.{suffix}"
    assert call("map", output.folder, *reads, "-o", path) == 0
    fasta = output.indexed_reference()
    found, expected = (
        [
            line.split("\t")[1:4]
            for line in run("samtools", *own).stdout.splitlines()
            if line[:3] == "@SQ"
        ]
        for own in (["view", "-H", path], ["dict", fasta])
    )
    assert found == expected
    with pysam.AlignmentFile(str(path), reference_filename=str(fasta)) as records:
        assert sum(not record.is_unmapped for record in records) >= 50
    # The graph alone cannot know the letter behind an N.
    assert call("map", output.folder / "graph.gfa.gz", *reads, "-o", tmp_path / "y.sam") == 0
    assert re.findall(r"SN:(\w+)\t.*M5", (tmp_path / "y.sam").read_text()) == ["two"]


def test_an_operation_that_is_too_long_for_bam_is_written_in_parts(tmp_path, monkeypatch):
    monkeypatch.setattr(sam, "_MAX_OPERATION_LENGTH", 1000)
    output = build_from(tmp_path, ONE, {"a": ONE})
    contig = write_fasta(tmp_path / "c.fa", {"c": ONE[:1500] + "N" * 2500})
    assert call("map", output.folder, contig, "-o", tmp_path / "x.bam") == 0
    cells = run("samtools", "view", tmp_path / "x.bam").stdout.split("\t")
    assert (re.sub("=", "M", cells[5]), cells[9]) == ("1000M500M1000H1000H500H", ONE[:1500])


@pytest.fixture(scope="module")
def oddly_named(tmp_path_factory):
    folder = tmp_path_factory.mktemp("names")
    names = ["B (1)", "B (2)", "a:b;c,'d'", "=1+1", "-x", "'=y", "@z"]
    rows = []
    for number, name in enumerate(names):
        text = apply_variants(
            ONE, [SIM.snp(ONE, 500 + 100 * number), (4000, 4000, NEW[number * 30 :])]
        )
        contigs = {
            "=c": text[:2000] + reverse_complement(text[2000:3000]) + text[3000:],
            "+d": ONE[:700],
        }
        rows.append(f'"{name}",{write_fasta(folder / f"{number}.fa", contigs)}')
    (folder / "s.csv").write_text("\n".join(["sample,fasta", *rows]))
    reference = write_fasta(folder / "ref.fa", {"chr": ONE})
    return build(folder / "out", reference, "--input", folder / "s.csv"), names


def test_the_core_and_the_distances_have_the_same_names_which_make_a_tree(oddly_named):
    output, names = oddly_named
    core = output.export("core")
    in_core = re.findall(">(.*)", core.read_text())
    in_table = output.export("distances").read_text().splitlines()[0].split("\t")[1:]
    tree = Phylo.read(StringIO(run("fasttree", "-quiet", "-nt", core).stdout), "newick")
    assert in_core == in_table
    assert sorted(leaf.name for leaf in tree.get_terminals()) == sorted(set(in_core))
    assert len(in_core) == len(names) + 1
    assert output.export("core", "--samples", "B_%281%29").read_text().count(">") == 1


def test_no_cell_of_a_table_is_a_formula_and_names_can_be_told(oddly_named, tmp_path):
    output, names = oddly_named
    (tmp_path / "x.bed").write_text("chr\t100\t900\t=SUM(A1)\n")
    reads = paired_reads(tmp_path / "r", SIM, {"g": ONE[:1500]}, 20)
    haploom.genotype(
        output.folder, reads, sample="=s", loci=tmp_path / "x.bed", output=tmp_path / "x.vcf"
    )
    tables = [*output.folder.glob("*.tsv"), *output.folder.glob("*.bed*")]
    for path in [*tables, output.export("distances"), tmp_path / "x.loci.tsv"]:
        assert not re.search(r'(?m)(^|\t)([=@"]|[-+][^\t\n])', path.read_text()), path
    ledger = output.table("ledger.tsv")[1:]
    assert {name_in_cell(row[0]) for row in ledger} == set(names)
    assert {row[2] for row in ledger} == {"'=c", "'+d"}
    haploom.verify(output.folder, threads=1)


@given(st.text("'=-+@\"a", max_size=4))
def test_a_name_comes_back_from_its_cell(name):
    assert name_in_cell(as_cell(name)) == name
    assert not as_cell(name).startswith(tuple('=-+@"'))


def test_any_name_of_a_gene_gives_valid_svg(built, tmp_path):
    names = ["a%00b%1B", "<b>&amp%3B", "]]>--", "%EF%BF%BE", "$\\frac{$"]
    genes = (
        f"chr1\tx\tgene\t{9000 * at + 1}\t{9000 * at + 900}\t.\t+\t.\tName={name}\n"
        for at, name in enumerate(names)
    )
    (tmp_path / "x.gff3").write_text("".join(genes))
    haploom.view(built.folder, genes=tmp_path / "x.gff3", output=tmp_path / "x.svg")
    assert {"a b ", "<b>&amp;", "]]>--", "$\\frac{$"} <= set(
        ET.parse(tmp_path / "x.svg").getroot().itertext()
    )


@pytest.mark.parametrize("region", [None, "chr:1-6000"])
def test_a_gap_is_drawn_as_unknown_and_a_deletion_as_absent(tmp_path, region):
    left, right = ONE[:2400], ONE[3600:]
    haplotypes = {
        "gap": reverse_complement(left + "N" * 100 + right),
        "broken": {"l": left, "r": right},
        "deleted": left + right,
        "replaced": {"l": left + TWO[:2000], "r": TWO[3000:5000] + right},
    }
    folder = Folder.open(build_from(tmp_path, ONE, haplotypes).folder)
    picture = picture_of(folder, Selection.of(folder, region, None))
    (ruler,) = picture.rulers
    width = ruler.column_of(3599.9) - ruler.column_of(2400.1)
    shares = dict(zip(picture.labels, (picture.unknown.sum(axis=1) / width).round(1), strict=True))
    assert shares == {"reference": 0, "gap": 1, "broken": 1, "deleted": 0, "replaced": 0}
    assert picture.unknown[:, int(ruler.column_of(3000))].max() == pytest.approx(1)
