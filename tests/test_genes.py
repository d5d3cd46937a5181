"""`haploom genes`: planted copies, a real annotation, and bad input."""

import csv
import gzip
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import haploom
from haploom.core.bases import as_bases
from haploom.gene_copies.gene_search import Limits, find_copies, targets_of
from real_genomes import PROKKA_GFF
from running import ROOT, build, build_from, call
from simulate import Simulator, apply_variants, reverse_complement, write_fasta


def coding(sim, codons):
    inner = (sim.dna(3) for _ in range(2 * codons))
    return (
        "ATG" + "".join([own for own in inner if own not in ("TAA", "TAG", "TGA")][:codons]) + "TAA"
    )


def rows_of(folder, genes, *options):
    table = genes.with_name("genes.tsv")
    assert call("genes", folder, genes, "-o", table, *options) == 0
    with table.open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {(row["gene"], row["genome"]): row for row in rows}


def spelled(row, contigs):
    for name, first, last, strand in re.findall(r"([^,]+):(\d+)-(\d+)\((.)\)", row["places"]):
        text = contigs[name][int(first) - 1 : int(last)]
        yield text if strand == "+" else reverse_complement(text)


SIM = Simulator(1)
GENE, LEFT, RIGHT, PLASMID = coding(SIM, 300), SIM.dna(3000), SIM.dna(3000), SIM.dna(4000)
SILENT = GENE[:300] + ("GCT" if GENE[300:303] != "GCT" else "GCC") + GENE[303:]
# What each genome has in the gene's place, and the frame of that.
VERSIONS = {
    "same": (GENE, "intact"),
    "changed": (SILENT, "intact"),
    "turned": (reverse_complement(SILENT), "intact"),
    "stopped": (GENE[:450] + "TAG" + GENE[453:], "internal_stop"),
    "shifted": (GENE[:400] + GENE[401:], "frameshift"),
    "unstarted": ("CCC" + GENE[3:], "no_start"),
    "unstopped": (GENE[:-3] + "CCC", "no_stop"),
    "invaded": (GENE[:400] + SIM.dna(1300) + GENE[391:], "interrupted"),
    "ragged": (GENE[:3] + "CCCAAA" + GENE[3:-12] + "GGG" + GENE[-12:], "intact"),
    "masked": (GENE[:400] + "N" + GENE[401:], "unknown_bases"),
}
GENOMES = {name: {"c": LEFT + own + RIGHT} for name, (own, _) in VERSIONS.items()} | {
    "lost": {"c": LEFT + RIGHT},
    "short": {"c": LEFT + GENE[:650] + RIGHT},
    "remnant": {"c": LEFT + GENE[:300] + RIGHT},
    "many": {
        "c": LEFT + GENE * 3 + RIGHT,
        "p": PLASMID + reverse_complement(SILENT) + PLASMID[::-1],
    },
    "broken": {"a": LEFT + GENE[:500], "b": reverse_complement(GENE[420:] + RIGHT)},
    "ended": {"a": LEFT + GENE[:300], "b": RIGHT},
    "gapped": {"c": LEFT + GENE[:350] + "N" * 100 + GENE[550:] + RIGHT},
    "=odd name": {"c,1": LEFT + GENE + RIGHT},
}


@pytest.fixture(scope="module")
def planted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("genes")
    return build_from(folder, LEFT + GENE + RIGHT, GENOMES).folder


@pytest.fixture
def fasta(tmp_path):
    return write_fasta(tmp_path / "genes.fa", {"g": GENE, "other": Simulator(2).dna(600)})


def test_each_version_has_its_place_its_frame_and_the_allele_of_its_bases(planted, fasta):
    rows = rows_of(planted, fasta)
    for name, (text, frame) in VERSIONS.items():
        row = rows["g", name]
        assert (row["copies"], row["status"], row["reading_frame"]) == ("1", "present", frame)
        assert list(spelled(row, GENOMES[name])) == [SILENT if name == "turned" else text]
        assert rows["other", name]["status"] == "absent"
    alleles = {name: rows["g", name]["allele"] for name in [*VERSIONS, "reference"]}
    assert alleles["reference"] == alleles["same"] == "1"
    assert alleles["changed"] == alleles["turned"]
    assert alleles["masked"] == "."
    assert len(set(alleles.values())) == len(alleles) - 2
    assert (rows["g", "same"]["identity"], rows["g", "masked"]["identity"]) == ("1.0000", "0.9988")


def test_every_copy_is_found_and_a_cut_gene_is_not_absent(planted, fasta):
    rows = rows_of(planted, fasta)
    assert list(spelled(rows["g", "many"], GENOMES["many"])) == [GENE] * 3 + [SILENT]
    expected = {
        "many": "4 present",
        "short": "1 present",
        "lost": "0 absent",
        "remnant": "0 absent",
    }
    expected |= dict.fromkeys(["broken", "ended", "gapped"], "1 cut")
    assert {name: "{copies} {status}".format_map(rows["g", name]) for name in expected} == expected
    assert rows["g", "short"]["reading_frame"] == "truncated"
    assert rows["g", "broken"]["reading_frame"] == "cut,cut"
    assert rows["g", "'=odd name"]["places"] == "c%2C1:3001-3906(+)"
    assert rows_of(planted, fasta, "--min-coverage", 0.9)["g", "short"]["copies"] == "0"
    assert rows_of(planted, fasta, "--min-identity", 1)["g", "many"]["copies"] == "3"


def test_a_copy_is_closest_to_one_allele_of_a_database_but_a_part_of_a_gene_is_no_rival(
    planted, tmp_path
):
    database = write_fasta(tmp_path / "db.fa", {"a1": GENE, "a2": SILENT, "part": GENE[500:700]})
    rows, only = rows_of(planted, database), rows_of(planted, database, "--closest")
    genes = "a1", "a2", "part"
    assert [rows[gene, "many"]["copies"] for gene in genes] == ["4", "4", "4"]
    assert [rows[gene, "many"]["closest"] for gene in genes] == ["3", "1", "4"]
    assert [only[gene, "many"]["copies"] for gene in genes] == ["3", "1", "4"]
    assert list(spelled(only["a2", "many"], GENOMES["many"])) == [SILENT]


def test_a_perfect_fragment_does_not_beat_a_whole_allele_with_a_change(planted, tmp_path):
    database = write_fasta(tmp_path / "db.fa", {"whole": SILENT, "fragment": GENE[:600]})
    rows = rows_of(planted, database, "--closest", "--samples", "same")
    assert [row["copies"] for row in rows.values()] == ["1", "0"]


def test_a_gene_across_the_origin_may_be_one_line_or_two(planted, tmp_path):
    line = "chr\t.\tgene\t{}\t{}\t.\t+\t.\tID=g\n".format
    for text in line(6607, 7106), line(6607, 6906) + line(1, 200):
        (tmp_path / "g.gff").write_text(text)
        row = rows_of(planted, tmp_path / "g.gff")["g", "same"]
        assert (row["copies"], row["places"]) == ("1", "c:1-200(+),c:6607-6906(+)")


def test_the_matrix_is_as_roary_writes_it(planted, fasta, tmp_path):
    samples = ["--samples", "many,lost,ended"]
    rows_of(planted, fasta, *samples, "--matrix", tmp_path / "m.Rtab")
    assert (
        tmp_path / "m.Rtab"
    ).read_text() == "Gene\tended\tlost\tmany\ng\t1\t0\t1\nother\t0\t0\t0\n"
    rows_of(planted, fasta, *samples, "--matrix", tmp_path / "m.csv")
    header, first, second = csv.reader((tmp_path / "m.csv").read_text().splitlines())
    assert header[:4] + header[14:] == [
        "Gene",
        "Non-unique Gene name",
        "Annotation",
        "No. isolates",
        "ended",
        "lost",
        "many",
    ]
    assert (first[3:5], first[14:], second[14:]) == (["2", "5"], ["g", "", "g"], ["", "", ""])


def test_each_way_to_give_a_gene_gives_the_same_table(planted, tmp_path):
    expected = rows_of(planted, write_fasta(tmp_path / "g.fa", {"g": GENE}))
    texts = {
        "bed": "chr\t3000\t3906\tg\nchr\t3000\t3906\tg\n",
        "gff": "##gff-version 3\nchr\t.\tregion\t1\t6906\t.\t+\t.\tID=r\n"
        "chr\t.\tCDS\t3001\t3906\t.\t+\t0\tID=1;Name=g\n",
        "gtf": 'chr\t.\tCDS\t3001\t3903\t.\t+\t0\tgene_id "g"; transcript_id "t";\n'
        'chr\t.\tstop_codon\t3904\t3906\t.\t+\t0\tgene_id "g"; transcript_id "t";\n',
        "txt": f"> g first\r\n{GENE.lower()}\r\n>g again\r\n{GENE}\r\n",
    }
    for suffix, text in texts.items():
        (tmp_path / f"g.{suffix}").write_text(text, "utf-16" if suffix == "txt" else "utf-8")
        assert rows_of(planted, tmp_path / f"g.{suffix}", "-t", 2) == expected, suffix
    (tmp_path / "on.bed").write_text("c\t3906\t4812\tg\t0\t+\n")
    assert rows_of(planted, tmp_path / "on.bed", "--from", "many") == expected


@pytest.mark.parametrize("strand", ["+", "-"])
def test_the_frame_of_a_gene_with_introns_is_that_of_its_exons(tmp_path, strand):
    sim = Simulator(3)
    intron = GENE[393:400] * 2 + sim.dna(1486)
    versions = {
        "in_intron": (GENE[:400] + intron[:100] + intron[101:] + GENE[400:], "intact"),
        "long_intron": (
            GENE[:400] + intron[:200] + sim.dna(6001) + intron[200:] + GENE[400:],
            "intact",
        ),
        "short_intron": (GENE[:400] + intron[:40] + intron[-40:] + GENE[400:], "intact"),
        "repeat_at_border": (GENE[:400] + intron[7:] + GENE[400:], "intact"),
        "in_exon": (GENE[:400] + intron + GENE[400:600] + GENE[601:], "frameshift"),
    }
    turn = str if strand == "+" else reverse_complement
    genomes = {name: LEFT + turn(own) + RIGHT for name, (own, _) in versions.items()}
    genomes |= {f"{name}_turned": reverse_complement(own) for name, own in genomes.items()}
    out = build_from(tmp_path, LEFT + turn(GENE[:400] + intron + GENE[400:]) + RIGHT, genomes)
    split = 3400 if strand == "+" else 3506
    lines = [("gene", 3001, 5406, "ID=g"), ("mRNA", 3001, 5406, "ID=t;Parent=g")]
    lines += ("CDS", 3001, split, "Parent=t"), ("CDS", split + 1501, 5406, "Parent=t")
    gff = tmp_path / "g.gff"
    gff.write_text(
        "".join(f"chr\t.\t{kind}\t{a}\t{b}\t.\t{strand}\t0\t{rest}\n" for kind, a, b, rest in lines)
    )
    rows = rows_of(out.folder, gff)
    for name in genomes:
        assert rows["g", name]["reading_frame"] == versions[name.removesuffix("_turned")][1], name


@given(
    st.integers(0, 10**6),
    st.integers(300, 3000),
    st.lists(st.booleans(), max_size=6),
    st.sampled_from([0, 300]),
)
def test_planted_copies_are_counted_whatever_lies_between_them(seed, length, are_short, spacer):
    """A short copy lacks the gene's middle, as C4 without its HERV, and so has two hits."""
    sim = Simulator(seed)
    gene = sim.dna(length)
    text, starts = sim.dna(200), []
    for is_short in are_short:
        copy = apply_variants(gene, [(length * 3 // 8, length * 5 // 8, "")] * is_short)
        starts.append(len(text))
        text += apply_variants(copy, sim.small_variants(copy, 150, 40)) + sim.dna(spacer)
    text += sim.dna(200)
    limits = Limits(0.85, 0.6)
    targets = targets_of([as_bases(gene)], as_bases(text), limits)
    forward, backward = (
        find_copies(targets, [as_bases(own)]).table for own in (text, reverse_complement(text))
    )
    assert forward["start"].tolist() == starts
    assert (len(text) - backward["end"][::-1]).tolist() == starts


def test_a_gene_with_many_units_of_an_inner_repeat_is_one_copy():
    sim = Simulator(4)
    unit, head, tail = sim.dna(300), sim.dna(400), sim.dna(400)
    limits = Limits(0.9, 0.6)
    targets = targets_of([as_bases(head + unit * 4 + tail)], as_bases(LEFT), limits)
    for units in 2, 4, 7, 12, 30:
        (copy,) = find_copies(targets, [as_bases(LEFT + head + unit * units + tail + RIGHT)]).table
        assert (copy["start"], copy["end"]) == (3000, 3800 + 300 * units)


def test_a_real_annotation_finds_itself_intact_on_the_other_strand(tmp_path):
    features, _, sequences = gzip.decompress(PROKKA_GFF.read_bytes()).decode().partition("##FASTA")
    header, _, lines = sequences.split(">")[1].partition("\n")
    name, text = header.split()[0], "".join(lines.split())
    own = [line.split("\t") for line in features.splitlines() if line.startswith(f"{name}\t")]
    gff = tmp_path / "own.gff"
    gff.write_text("".join("\t".join(cells) + "\n" for cells in own))
    turned = write_fasta(tmp_path / "turned.fa", {"c": reverse_complement(text)})
    out = build(tmp_path / "out", write_fasta(tmp_path / "ref.fa", {name: text}), turned)
    rows = [row for (_, genome), row in rows_of(out.folder, gff).items() if genome == "turned"]
    assert all("1" in row["allele"].split(",") for row in rows)
    coding_count = sum(cells[2] == "CDS" for cells in own)
    assert sum("intact" in row["reading_frame"] for row in rows) == coding_count > 100


@pytest.mark.parametrize("stored", ["1", "2", "2-compact"])
def test_folders_of_earlier_formats_are_searched(stored, tmp_path):
    (folder,) = {path.parent for path in (ROOT / "tests/stored" / stored).rglob("ledger.tsv")}
    reference = gzip.decompress((folder / "reference.fa.gz").read_bytes()).decode()
    gene = "".join(reference.split(">")[1].splitlines()[1:])[200:700]
    found = haploom.genes(
        folder, write_fasta(tmp_path / "g.fa", {"g": gene}), output=tmp_path / "t"
    )
    assert found["found"] == 1
    assert (tmp_path / "t").read_text().count("present") > 1


@pytest.mark.parametrize(
    ("text", "options", "status", "words"),
    [
        ("", [], 1, "holds no gene"),
        (">p\nMKLPEEFFIILLQQ\n", [], 1, "protein"),
        (">g\nACGTACGT\n", [], 1, "no gene has 20 bases"),
        ("gyrA\nmecA\n", [], 1, "line 1 is neither"),
        ("chr\t5\t500\nchr:5\n", [], 1, "line 2 is neither"),
        ("plasmid\t5\t500\n", [], 1, "--from"),
        ("chr\t7000\t7500\n", [], 1, "6,906 bases"),
        ("chr\t500\t400\n", [], 1, "no interval"),
        ("chr\t5\t500\n", ["--from", "nobody"], 2, "no such genome"),
        ("chr\t5\t500\n", ["--min-identity", 90], 2, "--min-identity"),
        ("chr\t5\t500\n", ["--min-coverage", 0], 2, "--min-coverage"),
        ("chr\t5\t500\n", ["--matrix", "given"], 2, "this is an input"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(
    planted, tmp_path, monkeypatch, capsys, text, options, status, words
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "given").write_text(text)
    assert call("genes", planted, "given", "-o", "table", *options) == status
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["given"]
