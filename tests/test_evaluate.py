"""`haploom evaluate`. Each measure of a graph is worked out on paper for a small one."""

import json

import pytest

import haploom
from gaf_checks import write_gfa
from running import call
from sequencing import paired_reads, write_fastq
from simulate import Simulator, apply_variants, write_fasta

SIM = Simulator(41)
LEFT, RIGHT, INSERTED = SIM.dna(100), SIM.dna(399), SIM.dna(3)
REFERENCE, OTHER = f"{LEFT}A{RIGHT}", f"{LEFT}C{RIGHT}"


def snp_graph(path, segments=(), links=(), paths=()):
    """With the segments in no useful order, and one on the other strand."""
    flipped = RIGHT.translate(str.maketrans("ACGT", "TGCA"))[::-1]
    own = {"right": flipped, "C": "C", "left": LEFT, "A": "A", **dict(segments)}
    joined = ["left+ A+", "left+ C+", "A+ right-", "C+ right-", *links]
    return write_gfa(
        path, own, joined, ["P\tref\tleft+,A+,right-\t*", "P\tother\tleft+,C+,right-\t*", *paths]
    )


def evaluated(folder, gfa, reads, **options):
    fastq = write_fastq(folder / "r.fq", enumerate(reads))
    return haploom.evaluate(gfa, fastq, outdir=folder / "out", quiet=True, force=True, **options)


def test_the_character_of_a_snp_and_of_its_controls(tmp_path):
    graphs = evaluated(tmp_path, snp_graph(tmp_path / "g.gfa"), [REFERENCE])["graphs"]
    measures = {
        name: [own[key] for key in ("compression", "base_degree", "cut_width")]
        for name, own in graphs.items()
    }
    # 501 bases have 99 + 398 edges inside segments, and 4 links, which pass 1, 2, 2 and 1 gaps.
    assert measures["graph"] == measures["scrambled"] == [500 / 501, 501 / 501, 503 / 500]
    assert measures["primary"] == [1, 499 / 500, 1]
    assert measures["unmerged"] == [0.5, 998 / 1000, 998 / 999]


def test_the_cut_width_of_a_loop_and_of_a_tip(tmp_path):
    gfa = snp_graph(tmp_path / "g.gfa", {"tip": INSERTED}, ["right- left+", "A+ tip+"])
    own = evaluated(tmp_path, gfa, [REFERENCE])["graphs"]["graph"]
    # The order is left, A, tip, C, right. The SNP's links pass 1, 5, 5 and 1 gaps, the tip's 1,
    # and the loop all 503.
    assert own["cut_width"] == (99 + 2 + 398 + 12 + 1 + 503) / 503
    assert own["base_degree"] == (99 + 2 + 398 + 6) / 504


def test_kmer_precision_and_recall(tmp_path):
    reads = [OTHER, OTHER, REFERENCE[:150], *[Simulator(42).dna(39)] * 3]
    graphs = evaluated(tmp_path, snp_graph(tmp_path / "g.gfa"), reads)["graphs"]
    # The graph has 481 + 20 k-mers. The reference's 20 over the SNP were read once, so not at all.
    # That leaves 2 * 481 + 111 instances in the reads, and 3 * 20 foreign ones.
    assert (graphs["graph"]["kmer_precision"], graphs["graph"]["kmer_recall"]) == (
        481 / 501,
        1073 / 1133,
    )
    assert (graphs["primary"]["kmer_precision"], graphs["primary"]["kmer_recall"]) == (
        461 / 481,
        1033 / 1133,
    )


def test_the_mapping_figures_of_four_reads(tmp_path):
    with_gap = REFERENCE[320:370] + REFERENCE[372:422]
    reads = [OTHER[50:150], REFERENCE[150:250], with_gap, Simulator(43).dna(100)]
    graphs = evaluated(tmp_path, snp_graph(tmp_path / "g.gfa"), reads)["graphs"]
    shares = {
        name: [own[key] for key in ("mapped", "perfect", "unique")] for name, own in graphs.items()
    }
    assert shares == {
        "graph": [0.75, 0.5, 0.75],
        "primary": [0.75, 0.25, 0.75],
        "scrambled": [0.75, 0.25, 0.75],
        "unmerged": [0.75, 0.5, 0],
    }
    own = graphs["primary"]
    assert (own["substitution_rate"], own["indel_rate"]) == (1 / 300, 1 / 300)
    assert own["mean_identity"] == pytest.approx((0.99 + 1 + 100 / 102) / 3)
    assert own["mean_score"] == pytest.approx((198 - 4 + 200 + 200 - 10) / 3)


def test_calls_against_a_true_assembly(tmp_path):
    snps = [SIM.snp(REFERENCE, at) for at in (50, 200, 300)]
    truth = write_fasta(tmp_path / "t.fa", {"t": apply_variants(REFERENCE, snps[:2])})
    lines = ["##fileformat=VCFv4.2", "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\ts"]
    for (at, _, base), genotype in zip(snps, ["1/1", "./.", "0/1"], strict=True):
        lines.append(f"ref\t{at + 1}\t.\t{REFERENCE[at]}\t{base}\t.\t.\t.\tGT\t{genotype}")
    (tmp_path / "c.vcf").write_text("\n".join(lines))
    gfa, options = snp_graph(tmp_path / "g.gfa"), {"calls": tmp_path / "c.vcf", "truth": truth}
    calls = evaluated(tmp_path, gfa, [REFERENCE], **options)["calls"]
    # One SNP is right, one is missed, and a false one adds a base that nothing matches.
    assert calls["called"] == {"precision": 499 / 501, "recall": 499 / 500}
    assert calls["reference"] == {"precision": 498 / 500, "recall": 498 / 500}

    (tmp_path / "c.vcf").write_text("\n".join(lines).replace("ref\t201", "chr\t201"))
    with pytest.raises(
        haploom.DataError, match=r"c\.vcf: line 4 is at chr:201, which the reference lacks"
    ):
        evaluated(tmp_path, gfa, [REFERENCE], **options)
    assert json.loads((tmp_path / "out/evaluation.json").read_text())["calls"] == calls


def test_a_build_helps_its_scrambled_twin_does_not_and_its_export_measures_the_same(
    built, example, tmp_path, capsys
):
    reads = paired_reads(tmp_path / "<b>", Simulator(44), example.haplotypes["alpha#1"], 6)
    assert call("evaluate", built.folder, "--reads", *reads, "--outdir", tmp_path / "out") == 0
    graphs = json.loads((tmp_path / "out/evaluation.json").read_text())["graphs"]
    assert graphs["graph"]["perfect"] > 1.1 * graphs["primary"]["perfect"]
    assert graphs["scrambled"]["perfect"] == pytest.approx(graphs["primary"]["perfect"], abs=0.002)
    assert (
        f"\nbases\t{built.summary['graph']['bases']}\t91000\t"
        in (tmp_path / "out/evaluation.tsv").read_text()
    )
    page = (tmp_path / "out/evaluation.html").read_text()
    assert (page.count("<svg"), "&lt;b&gt;_1.fq" in page, "<b>_1" in page) == (4, True, False)

    arguments = "evaluate", built.export("gfa1"), "--reads", *reads, "--outdir", tmp_path / "out"
    assert call(*arguments) == 2
    assert "give --force" in capsys.readouterr().err
    assert call(*arguments, "--force") == 0
    assert json.loads((tmp_path / "out/evaluation.json").read_text())["graphs"] == graphs


def test_a_graph_without_paths_is_refused(tmp_path):
    with pytest.raises(haploom.DataError, match="it has no paths"):
        evaluated(tmp_path, write_gfa(tmp_path / "g.gfa", {"s": LEFT}, []), [LEFT])
    assert not (tmp_path / "out").exists()


def test_a_subgraph_is_as_long_as_its_walks_wherever_they_start(tmp_path):
    segments = {"left": LEFT, "A": "A", "C": "C", "right": RIGHT}
    links = ["left+ A+", "left+ C+", "A+ right+", "C+ right+"]
    walks = [
        "W\tGRCh38\t0\tchr6\t31000000\t31000500\t>left>A>right",
        "W\tHG1\t1\tctg\t54000000\t54000500\t>left>C>right",
    ]
    gfa = write_gfa(tmp_path / "g.gfa", segments, links, walks)
    graphs = evaluated(tmp_path, gfa, [REFERENCE], reference_name="GRCh38")["graphs"]
    assert (graphs["graph"]["compression"], graphs["primary"]["bases"]) == (500 / 501, 500)
