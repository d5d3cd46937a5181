"""`haploom lift`, and regions in a haplotype's own coordinates."""

import re
from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import haploom
from haploom.lifting.walk_alignment import Visits, align_walks
from real_genomes import PROKKA_GFF, RAGOUT, read_fasta
from running import build, build_from, call, run
from simulate import Simulator, reverse_complement, write_fasta


def lifted(built, folder, text, source, target):
    """Return the lines that lifted, and the reason for each that did not."""
    (folder / "in").write_text(text)
    options = "--from", source, "--to", target, "-o", folder / "out"
    assert call("lift", built.folder, folder / "in", *options) == 0
    rest = (folder / "out.unlifted").read_text().splitlines()
    reasons = {line: why[1:].split(":")[0] for why, line in zip(rest[::2], rest[1::2], strict=True)}
    return (folder / "out").read_text().splitlines(), reasons


def tiles(contigs, length):
    return [
        f"{name}\t{at}\t{at + length}\t{name}:{at}\t0\t+"
        for name, text in contigs.items()
        for at in range(0, len(text) - length, length)
    ]


def spelled(contigs, line):
    name, start, end, _, _, strand = line.split("\t")
    text = contigs[name][int(start) : int(end)]
    return text if strand == "+" else reverse_complement(text)


def words(text):
    return {text[at : at + 12] for at in range(len(text) - 11)}


def test_tiles_lift_to_their_sequence_and_back_between_all_genomes(built, example, tmp_path):
    genomes = {"reference": example.reference, **example.haplotypes}
    for source, target in permutations(genomes, 2):
        before = {line.split("\t")[3]: line for line in tiles(genomes[source], 150)}
        there, _ = lifted(built, tmp_path, "\n".join(before.values()), source, target)
        assert len(there) > 0.85 * len(before)
        expected = [before[line.split("\t")[3]] for line in there]
        for old, new in zip(expected, there, strict=True):
            own = words(spelled(genomes[source], old))
            assert len(own & words(spelled(genomes[target], new))) > 0.3 * len(own)
        assert lifted(built, tmp_path, "\n".join(there), target, source) == (expected, {})


def test_shared_insertions_and_unplaced_contigs_lift(built, example, tmp_path):
    inserted = example.inserted[500:600]
    at, there = (
        example.haplotypes[h][c].index(inserted)
        for h, c in (("alpha#1", "chr1"), ("alpha#2", "left"))
    )
    assert lifted(built, tmp_path, f"chr1:{at + 1}", "alpha#1", "alpha#2") == (
        [f"left:{there + 1}"],
        {},
    )
    assert lifted(built, tmp_path, f"chr1\t{at}", "alpha#1", "beta")[1] == {f"chr1\t{at}": "absent"}
    (line,), _ = lifted(built, tmp_path, "beta#1#plasmid\t100\t400\tx\t0\t+", "beta", "gamma")
    assert (line.split()[0], line[-1]) == ("plasmid", "-")


def test_what_does_not_lift_is_listed_with_its_reason(built, tmp_path, capsys):
    expected = {
        "chr9\t1\t2": "unknown_contig",
        "chrM\t5000\t7000": "out_of_range",
        "chr1\t22100\t22200": "absent",
        "chr1\t21900\t22200": "partly_absent",
        "chr1\t29500\t30500": "split",
    }
    assert lifted(built, tmp_path, "\n".join(expected), "reference", "beta") == ([], expected)
    assert "WARNING: 5 did not lift" in capsys.readouterr().err


def test_gff3_and_bed12_keep_their_columns_and_turn_with_an_inversion(built, example, tmp_path):
    def line(kind, first, last, strand, attributes):
        return f"chr1\tme\t{kind}\t{first}\t{last}\t.\t{strand}\t0\t{attributes}"

    def image(position):
        word = reverse_complement(example.reference["chr1"][position - 1 :][:20])
        return example.haplotypes["beta#1"]["chr1"].index(word) + 20

    lost = [
        line("gene", 21_000, 22_500, "+", "ID=g"),
        line("exon", 21_000, 21_100, "+", "Parent=g"),
    ]
    kept = line("CDS", 31_001, 31_600, "+", "ID=c;Name=a b")
    text = "\n".join(
        ["##gff-version 3", "##sequence-region chr1 1 60000", *lost, kept, "##FASTA\n>x"]
    )
    attributes = "ID=c;Name=a b;lift_identity=0.9966;reading_frame=internal_stop"
    assert lifted(built, tmp_path, text, "reference", "beta") == (
        ["##gff-version 3", line("CDS", image(31_600), image(31_001), "-", attributes)],
        dict(zip(lost, ["partly_absent", "parent"], strict=True)),
    )
    bed = "chr1\t31000\t31600\tg\t0\t+\t31050\t31550\t0\t2\t100,200\t0,400"
    (there,), _ = lifted(built, tmp_path, bed, "reference", "beta")
    assert there.split("\t")[5] == "-"
    assert there.split("\t")[10] == "200,100"
    assert lifted(built, tmp_path, there, "beta", "reference") == ([bed], {})


@pytest.mark.parametrize(
    ("text", "source", "message"),
    [
        ("chr1:5", "alpha", "several haplotypes. Give alpha#1 or alpha#2"),
        ("chr1:5", "delta", "no such genome. It has reference, alpha#1"),
        ("1:5", "beta", "none of its contigs is one of beta"),
        ("chr1:5\nchr1 five", "beta", "line 2 is neither BED, GFF3 nor a position"),
        ("##fileformat=VCFv4.2", "beta", "this is VCF"),
    ],
)
def test_a_wrong_call_writes_nothing(built, tmp_path, capsys, text, source, message):
    (tmp_path / "in").write_text(text)
    options = "--from", source, "--to", "gamma", "-o", tmp_path / "out"
    status = 1 if source == "beta" else 2
    assert call("lift", built.folder, tmp_path / "in", *options) == status
    assert message in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["in"]


def base_pairs(source, target):
    blocks = zip(*align_walks(source, target), strict=True)
    return [
        (start + at, target_start + (length - 1 - at if reverse else at))
        for start, target_start, length, reverse in blocks
        for at in range(length)
    ]


@given(*[st.lists(st.integers(2, 19), min_size=1, max_size=12)] * 2)
def test_the_alignment_of_walks_is_one_to_one_and_the_same_from_either_side(first, second):
    def visits(steps):
        lengths = np.array(steps) // 2 % 4 + 1
        return Visits(
            np.array(steps), np.cumsum(lengths) - lengths, lengths, np.zeros_like(lengths)
        )

    there, back = (
        base_pairs(visits(first), visits(second)),
        base_pairs(visits(second), visits(first)),
    )
    assert sorted(there) == sorted(pair[::-1] for pair in back)
    assert len(dict(there)) == len(dict(back)) == len(there)
    length = visits(first).lengths.sum()
    assert base_pairs(visits(first), visits(first)) == [(at, at) for at in range(length)]


def test_a_region_may_be_in_a_haplotypes_own_coordinates(built, example):
    wanted = example.haplotypes["alpha#2"]["right"][1000:1500]
    fasta = built.export("fasta", "--region", "alpha#2#right:1001-1500", "--samples", "alpha#2")
    header, *lines = fasta.read_text().splitlines()
    assert (header, "".join(lines)) == (
        ">alpha#2#right:1001-1500 strand=-",
        reverse_complement(wanted),
    )
    workspace = haploom.open(built.folder)
    at = example.haplotypes["alpha#1"]["chr1"].index(example.inserted[300:400])
    assert workspace.bubbles(f"alpha#1#chr1:{at}-{at + 100}")["start"].to_list() == [8000]
    with pytest.raises(haploom.UsageError, match="no place on the reference"):
        workspace.variants("beta#plasmid")
    with pytest.raises(haploom.UsageError, match="several places of the reference"):
        workspace.variants("gamma#1#chr1:49001-52000")


def test_real_genes_lift_to_where_minimap2_puts_them(tmp_path):
    strains = {}
    for name in "COL", "N315", "USA300_FPR3757":
        (text,) = read_fasta(RAGOUT / f"S.Aureus/references/{name}.fasta.gz").values()
        strains[name] = write_fasta(tmp_path / f"{name}.fa", {"c": text[200_000:700_000]})
    built = build(tmp_path / "built", *strains.values())
    text = "".join(strains["N315"].read_text().split()[1:])
    frames = re.finditer(r"ATG(?:(?!TAA|TAG|TGA)...){150,}...", text)
    genes = {f"g{frame.start()}": frame for frame in frames}
    bed = "\n".join(f"c\t{own.start()}\t{own.end()}\t{name}" for name, own in genes.items())
    there, _ = lifted(built, tmp_path, bed, "N315", "USA300_FPR3757")
    starts = {cells[3]: int(cells[1]) for cells in map(str.split, there)}
    fasta = write_fasta(tmp_path / "genes.fa", {name: own[0] for name, own in genes.items()})
    paf = run("minimap2", "-cx", "asm20", strains["USA300_FPR3757"], fasta).stdout
    whole = [c for c in map(str.split, paf.splitlines()) if c[11] == "60" and c[2:4] == ["0", c[1]]]
    agreeing = [cells for cells in whole if starts.get(cells[0]) == int(cells[7])]
    assert len(agreeing) >= 0.97 * len(whole) > 150


def test_a_short_end_that_the_target_has_replaced_keeps_its_length(tmp_path):
    sim = Simulator(151)
    ref = sim.dna(3000) + "A" * 300 + sim.dna(3000)
    built = build_from(tmp_path / "built", ref, {"a": ref[100:3000] + "C" * 500 + ref[3300:]})
    there, reasons = lifted(built, tmp_path, "chr\t2000\t3100\nchr\t2700\t3100", "reference", "a")
    assert (there, list(reasons.values())) == (["contig\t1900\t3000"], ["partly_absent"])
    assert lifted(built, tmp_path, there[0], "a", "reference") == (["chr\t2000\t3100"], {})


def test_a_real_annotation_stays_valid_and_its_intact_genes_have_no_stop(tmp_path):
    """Prokka's annotation of a draft of E. coli, to a finished strain that is stored reversed."""
    strains = [RAGOUT / f"E.Coli/references/{name}.fasta.gz" for name in ("MG1655-K12", "DH1")]
    built = build(tmp_path / "built", *strains, PROKKA_GFF)
    output = tmp_path / "x.gff3"
    haploom.lift(built.folder, PROKKA_GFF, source="test", target="DH1", output=output)
    run("gt", "gff3validator", output)
    (genome,) = read_fasta(strains[1]).values()
    circle = genome + genome
    frames = Counter()
    for cells in (line.split("\t") for line in output.read_text().splitlines()):
        if cells[2:3] == ["CDS"]:
            bases = circle[int(cells[3]) - 1 : int(cells[4])]
            bases = reverse_complement(bases) if cells[6] == "-" else bases
            is_open = bool(re.fullmatch("[AGT]TG((?!TAA|TAG|TGA)...)*(TAA|TAG|TGA)", bases))
            frames[cells[8].endswith("reading_frame=intact"), is_open] += 1
    assert frames[True, False] == frames[False, True] == 0
    assert (frames[True, True] > 3600, frames[False, False] > 100) == (True, True)
