"""`haploom extend`, on drafts cut from a simulated genome."""

import csv
import json

import pysam
import pytest

from haploom.extension.constraints import NONE, Kmer, can_join
from running import build, call
from sequencing import paired_reads
from simulate import Simulator, reverse_complement, write_fasta


def read_table(path):
    return list(csv.DictReader(path.read_text().splitlines(), delimiter="\t"))


def extended(folder, genome, guide, contigs, *options):
    """Extend contigs with reads of `genome`. Returns the output's contigs and its table.

    It also checks that every input contig is where the table has it.
    """
    sequences = genome if isinstance(genome, dict) else {"g": genome}
    reads = paired_reads(folder / "r", Simulator(51), sequences, depth=40)
    guide_file = write_fasta(folder / "guide.fa", {"g": guide})
    draft_file = write_fasta(folder / "draft.fa", contigs)
    inputs = ["--reference", guide_file, "--contigs", draft_file, "--reads", *reads]
    assert call("extend", *inputs, "--outdir", folder / "out", "--force", *options) == 0

    with pysam.FastxFile(str(folder / "out/contigs.fa.gz")) as file:
        found = {record.name: record.sequence for record in file}
    table = read_table(folder / "out/extensions.tsv")
    inputs_found = {
        row["source"]: bases_of_part(found, row) for row in table if row["kind"] == "input"
    }
    assert inputs_found == contigs
    return found, table


def bases_of_part(contigs, row):
    """The bases that a row of the table points to, on the strand that it gives."""
    bases = contigs[row["contig"]][int(row["start"]) : int(row["end"])]
    return {"+": bases, "-": reverse_complement(bases)}[row["strand"]]


def evidence(table):
    return [row["evidence"] for row in table if row["kind"] == "join"]


def is_true(contig, genome):
    return contig in genome or reverse_complement(contig) in genome


def test_gaps_are_filled_from_the_reads_and_never_from_the_guide(tmp_path):
    sim = Simulator(52)
    genome = sim.dna(24_000)
    contigs = {
        "b": reverse_complement(genome[5100:9000]),
        "a": genome[1500:5000],
        "c": genome[8970:13_000],
        "d": reverse_complement(genome[16_000:22_000]),
        "short": genome[14_000:14_080],
        "foreign": sim.dna(2000),
    }
    found, table = extended(tmp_path, genome, sim.diverged(genome, 60), contigs)
    assert list(found) == ["b", "short", "foreign"]
    assert reverse_complement(genome[200:-200]) in found["b"]
    assert is_true(found["b"], genome)
    assert evidence(table) == ["reads", "pairs", "pairs"]
    assert [row["kind"] for row in table].count("extension") == 2
    figures = json.loads((tmp_path / "out/extension.json").read_text())
    assert (figures["before"]["contigs"], figures["after"]["n50"]) == (6, len(found["b"]))
    assert abs(figures["fragment_length"] - 350) < 5
    assert 50 < figures["fragment_variability"] < 71


def test_what_the_sample_lacks_is_not_added_and_what_the_guide_lacks_is(tmp_path):
    sim = Simulator(53)
    a, b, c, lacked, inserted = (sim.dna(n) for n in (4000, 4000, 4000, 1500, 300))
    genome = a + b + inserted + c
    found, _ = extended(tmp_path, genome, a + lacked + b + c, {"a": a[:-40], "b": b[40:], "c": c})
    assert list(found.values()) == [genome]


@pytest.mark.parametrize("repeat_length", [0, 150, 1500])
def test_a_true_inversion_is_not_joined_away(tmp_path, repeat_length):
    sim = Simulator(54)
    a, b, c, repeat = (sim.dna(n) for n in (5000, 5000, 5000, repeat_length))
    genome = a + repeat + reverse_complement(b) + reverse_complement(repeat) + c
    guide = a + repeat + b + reverse_complement(repeat) + c
    found, _ = extended(tmp_path, genome, guide, {"a": a[:-20], "b": b[20:-20], "c": c[20:]})
    assert all(is_true(contig, genome) for contig in found.values())
    assert len(found) == (3 if repeat_length > 350 else 1)


def test_a_long_repeat_is_crossed_only_on_the_guides_word(tmp_path):
    sim = Simulator(55)
    a, b, c, repeat = (sim.dna(n) for n in (5000, 5000, 5000, 1500))
    genome = repeat.join([a, b, c])
    contigs = {"a": a, "b": b, "c": c, "repeat": repeat}
    _, table = extended(tmp_path, genome, genome, contigs)
    assert evidence(table) == []
    found, table = extended(tmp_path, genome, genome, contigs, "--trust-guide")
    assert (found["a"], evidence(table)) == (genome, ["guide", "guide"])


def test_contigs_that_overlap_by_more_than_a_fragment_are_joined(tmp_path):
    genome = Simulator(59).dna(9000)
    found, _ = extended(tmp_path, genome, genome, {"a": genome[:5000], "b": genome[4400:]})
    assert list(found.values()) == [genome]


@pytest.mark.parametrize("spans", [[(50, 3000), (3080, 7950)], [(70, 7930)]])
def test_a_circle_is_opened_once(tmp_path, spans):
    genome = Simulator(56).dna(8000)
    sample = {"g": genome, "turned": genome[4000:] + genome[:4000]}
    found, _ = extended(tmp_path, sample, genome, {f"c{a}": genome[a:b] for a, b in spans})
    (contig,) = found.values()
    assert (len(contig), contig in genome * 2) == (8000, True)


def kmer_ending_in(bases):
    """Pack a k-mer that is all A up to these last bases."""
    return int(bases.translate(str.maketrans("ACGT", "0123")), base=4)


# The paper's limits are 5 mismatches and 25 positions, and for a mate twice the variability more.
@pytest.mark.parametrize(
    ("field", "near", "far", "may_be_unknown"),
    [
        ("bases", kmer_ending_in("CGTC"), kmer_ending_in("CCGTC"), False),
        ("on_contig", 1000 + 24, 1000 + 25, True),
        ("on_axis", 1000 - 24, 1000 - 25, False),
        ("mate_bases", kmer_ending_in("TTTT"), kmer_ending_in("TTTTT"), True),
        ("mate_on_contig", 1000 + 124, 1000 + 125, True),
        ("mate_on_axis", 1000 - 124, 1000 - 125, True),
    ],
)
def test_each_of_the_six_constraints_has_the_papers_limit(field, near, far, may_be_unknown):
    kmer = Kmer(
        bases=kmer_ending_in("A"),
        on_contig=1000,
        on_axis=1000,
        mate_bases=kmer_ending_in("A"),
        mate_on_contig=1000,
        mate_on_axis=1000,
    )

    def joins(value):
        return can_join(kmer, kmer._replace(**{field: value}), variability=50)

    assert joins(near)
    assert not joins(far)
    assert joins(NONE) == may_be_unknown


def test_reads_of_another_genome_are_refused(tmp_path, capsys):
    sim = Simulator(57)
    draft = write_fasta(tmp_path / "d.fa", {"a": sim.dna(3000)})
    reads = paired_reads(tmp_path / "r", sim, {"x": sim.dna(3000)}, 20)
    inputs = ["--reference", draft, "--contigs", draft, "--reads", *reads]
    assert call("extend", *inputs, "--outdir", tmp_path / "out") == 1
    assert "r_1.fq: hardly any of its pairs lie on one contig" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_row_with_reads_is_extended_before_the_build(example, tmp_path):
    genome = example.haplotypes["alpha#1"]["chr2"]
    reference = write_fasta(tmp_path / "ref.fa", example.reference)
    write_fasta(tmp_path / "draft.fa", {"a": genome[:10_000], "b": genome[12_000:]})
    paired_reads(tmp_path / "r", Simulator(58), {"g": genome}, 30)
    (tmp_path / "s.csv").write_text(
        "sample,fasta,fastq_1,fastq_2\nmended,draft.fa,r_1.fq,r_2.fq\nraw,draft.fa,,\n"
    )
    output = build(tmp_path / "out", reference, "--input", tmp_path / "s.csv")
    mended, raw = output.summary["haplotypes"]
    assert mended["bases"] == len(genome)
    assert mended["extension"]["joins"] == 1
    assert "extension" not in raw
    table = read_table(output.folder / "extensions.tsv")
    assert {(row["sample"], row["haplotype"], row["contig"]) for row in table} == {
        ("mended", "1", "a")
    }
    parts = [(row["kind"], row["source"]) for row in table]
    assert parts == [("input", "a"), ("join", "."), ("input", "b")]
    inside = [v for v in output.variants() if 10_100 < v.start < 11_900]
    assert {(v.calls["mended"], v.calls["raw"]) for v in inside} == {("1", ".")}


def test_a_wrong_last_base_stays_and_does_not_stop_a_join(tmp_path):
    sim = Simulator(59)
    genome = sim.dna(8000)
    first = genome[:3995] + sim.snp(genome, 3995)[2] + genome[3996:4000]
    found, _ = extended(tmp_path, genome, genome, {"a": first, "b": genome[4100:]})
    assert found == {"a": first + genome[4000:]}
