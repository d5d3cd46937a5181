"""Input that can be read, but is likely not what its user meant, and the names in the outputs."""

import gzip
import re

import pytest

import haploom
from running import BIN, build, build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, apply_variants, reverse_complement, write_fasta

SIM = Simulator(121)
REF = SIM.dna(3000)
A, B = (apply_variants(REF, [SIM.snp(REF, at)]) for at in (200, 500))


def built_from(folder, files, sheet, *options):
    """`files` has the text or the records of each. Without a `sheet`, all are given."""
    for name, content in files.items():
        if isinstance(content, str):
            (folder / name).write_text(content)
        else:
            write_fasta(folder / name, content)
    (folder / "s.csv").write_text(sheet)
    given = ["--input", folder / "s.csv"] if sheet else [folder / name for name in files]
    return build(folder / "out", write_fasta(folder / "ref.fa", {"chr": REF}), *given, *options)


@pytest.mark.parametrize(
    ("records", "sheet", "options", "calls"),
    [
        (
            {"x": A, "y": B},
            "",
            ["--split", "records"],
            [{"x": "1", "y": "0"}, {"x": "0", "y": "1"}],
        ),
        ({"S#pat#c": A, "S#MAT#c": B}, "", [], [{"S": "1|0"}, {"S": "0|1"}]),
        ({"S#hap1#c": A, "S#h2#c": B}, "", [], [{"S": "1|0"}, {"S": "0|1"}]),
        ({"S#1#c": A, "S#2#c": B}, "sample,fasta\nT,a.fa", [], [{"T": "1|0"}, {"T": "0|1"}]),
    ],
)
def test_a_file_of_several_genomes_is_split(tmp_path, records, sheet, options, calls):
    built = built_from(tmp_path, {"a.fa": records}, sheet, "--strict", *options)
    assert [variant.calls for variant in built.variants()] == calls


TWO = {"a.fa": {"c": A}, "b.fa": {"c": B}}
DIVERGED = apply_variants(REF, [SIM.snp(REF, at) for at in range(3000) if at % 100 > 30 and at % 2])
GFA = f"S\t1\t{REF}\nP\tS#1#c\t1+\t*\nW\tT\t1\tc\t0\t3000\t>1\n"


@pytest.mark.parametrize(
    ("files", "sheet", "warning"),
    [
        ({"a.fa": {"x": A, "y": B}}, "", "covers the reference more than once.*--split records"),
        ({"a.fa": {"S#1#c": A[:1500], "T#1#c": B[1500:], "x": "A"}}, "", "headers name several"),
        ({"a.fa": {"S#left#c": A[:1500], "S#right#c": B[1500:]}}, "", "a number for the haplotype"),
        ({"a.fa": {"S#1#c": A, "S#2#c": B}}, "sample,haplotype,fasta\nS,1,a.fa", r"\(S#1, S#2\)"),
        ({"a.gfa": GFA}, "", r"a.gfa: its paths are ignored \(S#1#c, T\)"),
        ({"a.fa": {"c": re.sub(r"(.)\1+", r"\1", REF)}}, "", "homopolymer-compressed"),
        ({"a.fa": {"c": DIVERGED}}, "", "beyond the limit of 30% divergence"),
        ({"a.fa": {"c": A, "none": ""}}, "", "its empty records are left out: none"),
        ({"a.fa": {"c": A[:900] + "---" + A[903:]}}, "", "gap marks .* 3 in all"),
        (TWO, "sample,haplotype,fasta\nA,1,a.fa\n,2,b.fa", "'b' has only haplotype 2"),
        (TWO, "sample,fasta\nAb 1,a.fa\nAB-1,b.fa", "differ only in letter case or punctuation"),
        (TWO, "sample,fasta\nS_mat,a.fa\nS_pat,b.fa", "named like the haplotypes of one"),
    ],
)
def test_a_likely_mistake_is_a_warning_and_with_strict_an_error(
    tmp_path, capsys, files, sheet, warning
):
    built = built_from(tmp_path, files, sheet, "--quiet")
    assert re.search(warning, capsys.readouterr().err)
    assert re.search(warning, " ".join(built.summary["warnings"]))
    given = ["--input", tmp_path / "s.csv"] if sheet else [tmp_path / name for name in files]
    options = "--reference", built.reference, "--outdir", tmp_path / "strict", "-t", 1, "--strict"
    assert call("build", *given, *options) == 1
    assert "--strict makes a warning an error" in capsys.readouterr().err
    assert not (tmp_path / "strict").exists()


def lines_of(built, file):
    return gzip.decompress((built.folder / file).read_bytes()).decode().splitlines()


@pytest.mark.parametrize(
    ("assembly", "options", "reference"),
    [
        ("S#1#c", [], ["GRCh38", "0", "chr1"]),
        ("S#1#c", ["--reference-name", "hg38"], ["hg38", "0", "chr1"]),
        ("GRCh38#0#chr1", [], ["reference", "0", "chr1"]),
    ],
)
def test_a_pansn_reference_is_not_prefixed_twice(tmp_path, assembly, options, reference):
    built = build_from(tmp_path, {"GRCh38#0#chr1": REF}, {"a": {assembly: A}}, *options)
    lines = lines_of(built, "graph.gfa.gz")
    assert lines[0].endswith(f"RS:Z:{reference[0]}")
    assert [line.split()[1:4] for line in lines if line[0] == "W"] == [
        reference,
        assembly.split("#"),
    ]
    for options in [], ["--region", "chr1:100-300"]:
        assert f"\nP\t{'#'.join(reference)}" in built.export("gfa1", *options).read_text()
    assert [variant.chrom for variant in built.variants()] == ["GRCh38#0#chr1"]
    assert call("verify", built.folder) == 0


def test_any_names_give_files_that_htsjdk_reads_and_are_given_back(tmp_path):
    sim = Simulator(122)
    ref = sim.dna(9000)
    changes = [sim.snp(ref, 200), (1000, 1000, sim.dna(300)), (2000, 2000, ref[1600:2000])]
    changes.append((4000, 6000, reverse_complement(ref[4000:6000])))
    text = apply_variants(ref, changes)
    built = build_from(tmp_path, {"chr2(alt)": ref}, {"Zoë (1)": {"*é%41": text}})
    assert "chr2_alt_ for chr2(alt)" in built.summary["warnings"][0]
    for file in "graph.gfa.gz", "sv.rgfa.gz":
        assert all(re.fullmatch(r"[\t!-~]+", line) for line in lines_of(built, file))
    header = run("samtools", "view", "-H", built.folder / "msa.cram").stdout
    assert "@RG\tID:Zo%C3%AB_(1)#1\tSM:Zo%C3%AB_(1)\t" in header

    reads = paired_reads(tmp_path / "r", sim, {"g": text}, 10)
    haploom.map_reads(built.folder, reads, output=tmp_path / "r.cram")
    haploom.genotype(built.folder, reads, sample="s", output=tmp_path / "r.vcf.gz")
    haploom.export(built.folder, format="sv-vcf", output=tmp_path / "sv.vcf")
    files = [built.folder / name for name in ("msa.cram", "simple.vcf.gz", "universal.vcf.gz")]
    files += [tmp_path / name for name in ("r.cram", "r.vcf.gz", "sv.vcf")]
    classes = f"{BIN.parent}/htsjdk:{BIN.parent}/htsjdk/*"
    done = run("java", "-cp", classes, "CountRecords", built.folder / "reference.fa.gz", *files)
    counts = (
        f"samtools view -c -T {built.folder}/reference.fa.gz {{}}",
        "bcftools view -H {} | wc -l",
    )
    by_htslib = [run("sh", "-c", counts[".vcf" in path.name].format(path)) for path in files]
    assert list(map(int, done.stdout.split())) == [int(own.stdout) for own in by_htslib]

    assert call("verify", built.folder) == 0
    workspace = haploom.open(built.folder)
    assert workspace.graph.node(1).haplotypes() == ["reference#0", "Zoë (1)#1"]
    assert workspace.lift("chr2(alt)", 5, target="Zoë (1)#1").rows() == [(5, "*é%41", 5, "+")]
    assert len(workspace.variants("chr2(alt):1-500")) == 1


def test_a_strict_addition_minds_only_its_own_warnings(tmp_path):
    built = built_from(tmp_path, {"a.fa": {"c": A, "none": ""}}, "")
    for status, records in (1, {"c": B, "none": ""}), (0, {"c": B}):
        fasta = write_fasta(tmp_path / "b.fa", records)
        assert call("add", built.folder, fasta, "--strict", "--outdir", tmp_path / "more") == status
