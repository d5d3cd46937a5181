"""The pipeline's steps that take reads, on real Nextflow."""

import json
import shutil

import haploom
from calling import bwa_alignments, genotyped, passing
from haploom.cli.exit_status import exit_status
from haploom.cli.stage_command import stage_command
from haploom.core.errors import bad_file
from pipeline import graph_files, nextflow, submitted
from running import DATA, build, build_from, call, run
from sequencing import paired_reads
from simulate import Simulator, write_fasta


def test_a_fresh_graph_with_an_extended_draft_then_more_samples_on_it(example, tmp_path):
    genome = example.haplotypes["alpha#1"]["chr2"]
    reads = paired_reads(tmp_path / "r [1]", Simulator(71), {"g": genome}, 25)
    write_fasta(tmp_path / "draft.fa", {"a": genome[:10_000], "b": genome[12_000:]})
    pair = ",".join(path.name for path in reads)
    (tmp_path / "s.csv").write_text(f"sample,fasta,fastq_1,fastq_2\nmended,draft.fa,{pair}\n")
    (tmp_path / "r.csv").write_text(f"Sample,FASTQ_1,FASTQ_2,ploidy\n$(x) 1,{pair},1\n")
    inputs = "--reference", DATA / "reference.fa", "--input", tmp_path / "s.csv"
    tasks = submitted(
        nextflow(tmp_path, *inputs, "--reads", "r.csv", "--genotype", "--outdir", "out")
    )
    assert [tasks.count(name) for name in ("EXTEND_HAPLOTYPE", "GENOTYPE", "EVALUATE")] == [1, 1, 0]
    local = build(tmp_path / "local", *inputs[1:])
    assert graph_files(tmp_path / "out") == local.files()
    haploom.genotype(local.folder, reads, sample="$(x) 1", ploidy=1, output=tmp_path / "x.vcf.gz")
    for suffix in "", ".tbi":
        assert (tmp_path / f"out/genotypes/__x__1.vcf.gz{suffix}").read_bytes() == (
            tmp_path / f"x.vcf.gz{suffix}"
        ).read_bytes()

    shutil.copy(reads[0], tmp_path / "single.fq")
    (tmp_path / "r.csv").write_text(
        f"sample;fastq_1;fastq_2\na;{pair.replace(',', ';')}\nb;single.fq;\n"
    )
    tasks = submitted(
        nextflow(tmp_path, "--graph", "out", "--reads", "r.csv", "--evaluate", "--outdir", "out")
    )
    assert (tasks.count("EVALUATE"), "FINISH" in tasks) == (2, False)
    expected = haploom.evaluate(local.folder, reads, outdir=tmp_path / "evaluated")
    assert (
        json.loads((tmp_path / "out/evaluations/a/evaluation.json").read_text())["graphs"]
        == expected["graphs"]
    )
    assert (tmp_path / "out/evaluations/b/evaluation.html").exists()


def test_the_options_for_targeted_samples_give_the_files_of_the_command(tmp_path):
    sim = Simulator(73)
    ref, plasmid = sim.dna(8000), sim.dna(3000)
    strain = {"chr": sim.diverged(ref, 400), "p": plasmid}
    built = build_from(tmp_path, ref, {"strain": strain})
    pair = paired_reads(tmp_path / "r", sim, strain, 30)
    bam = bwa_alignments(built, tmp_path / "r.bam", *pair)
    (tmp_path / "r.csv").write_text("sample,fastq_1\ns,r.bam\n")
    (tmp_path / "x.bed").write_text("chr\t1000\t1025\tfirst\nchr\t2000\t4000\tsecond\n")
    options = "--ploidy", 1, "--region", "chr:1-5000", "--primers", tmp_path / "x.bed"
    options += "--loci", tmp_path / "x.bed", "--nested"
    steps = "--graph", built.folder, "--reads", "r.csv", "--genotype", "--outdir", "called"
    assert "GENOTYPE" in submitted(nextflow(tmp_path, *steps, *options, "--consensus", "fasta"))
    vcf = tmp_path / "cohort.vcf.gz"
    genotyped(built, vcf, "--reads", bam, *options, "--consensus", tmp_path / "fasta")
    for name in (
        vcf.name,
        "cohort.loci.tsv",
        "fasta/s.fa",
        "cohort.nested.vcf.gz",
        "cohort.nested.vcf.bed",
    ):
        assert (tmp_path / "called" / name).read_bytes() == (tmp_path / name).read_bytes()
    assert 0 < max(start for start, _, _ in passing(vcf)) < 5500
    assert (tmp_path / "fasta/s.fa").read_text().count(">") == 2


def test_a_result_does_not_replace_an_input_even_by_force(built, tmp_path):
    (tmp_path / "out/consensus").mkdir(parents=True)
    decoy = write_fasta(tmp_path / "out/consensus/s.fa", {"a": "ACGT"})
    steps = "--graph", built.folder, "--reads", "r.csv", "--genotype", "--outdir", "out"
    done = nextflow(tmp_path, *steps, "--decoy", decoy, "--force", "--consensus")
    assert (done.returncode, "s.fa: a result would replace it" in done.stdout) == (1, True)


def test_a_tasks_error_names_the_parameter_as_the_pipeline_spells_it(capsys, monkeypatch):
    def stage():
        raise bad_file("a-b.cram", "it cannot be decoded", "Give --cram-reference")

    monkeypatch.setattr("haploom.stages.finishing.finish", stage)
    assert exit_status(stage_command("finish"), []) == 1
    assert "a-b.cram: it cannot be decoded. Give --cram_reference." in capsys.readouterr().err


def test_a_step_without_reads_is_named_before_any_task(tmp_path):
    done = nextflow(tmp_path, "-profile", "test", "--genotype")
    assert (done.returncode, "--reads: missing" in done.stdout, "Submitted" in done.stdout) == (
        1,
        True,
        False,
    )


def test_a_cohort_in_chunks_and_sections_has_the_bytes_of_the_command(tmp_path):
    sim = Simulator(72)
    ref = {"chr1": sim.dna(1_600_000), "chrX": sim.dna(5000)}
    built = build_from(tmp_path, ref, {"same": {"x": ref["chrX"]}})
    elsewhere = sim.dna(5000)
    loci = {"start": ref["chr1"][:30_000], "end": ref["chr1"][-5000:], "x": ref["chrX"]}
    for name in "abc":
        genomes = {key: sim.diverged(text, 1000) for key, text in loci.items()}
        paired_reads(tmp_path / name, sim, genomes | {"far": elsewhere}, 60 if name == "a" else 8)
    write_fasta(tmp_path / "decoy.fa", {"far": elsewhere})
    # This file needs both the build's reference and the decoy, as its own genome is gone.
    genome = write_fasta(tmp_path / "gone.fa", ref | {"far": elsewhere})
    sam = run("minimap2", "-ax", "sr", genome, "b_1.fq", "b_2.fq", cwd=tmp_path).stdout
    run("samtools", "view", "-C", "-T", genome, "-o", tmp_path / "b.cram", input=sam)
    genome.unlink()
    (tmp_path / "x.bed").write_text("chrX\t0\t5000\n")
    (tmp_path / "r.csv").write_text(
        "sample,fastq_1,fastq_2\nz,a_1.fq,a_2.fq\ny,b.cram,\ny,c_1.fq,c_2.fq\n"
    )
    options = "--decoy", tmp_path / "decoy.fa", "--haploid", tmp_path / "x.bed"
    steps = "--graph", built.folder, "--reads", "r.csv", "--genotype", "--outdir", "called"
    sizes = "--chunk_size", 1, "--section_size", 1
    tasks = submitted(nextflow(tmp_path, *steps, *options, *sizes))
    assert tasks.count("PLACE_READS") > 2 == tasks.count("GENOTYPE")
    vcf = tmp_path / "x.vcf.gz"
    assert call("genotype", built.folder, "--input", tmp_path / "r.csv", "-o", vcf, *options) == 0
    assert (tmp_path / "called/cohort.vcf.gz").read_bytes() == vcf.read_bytes()
    assert passing(tmp_path / "called/genotypes/z.vcf.gz") <= passing(vcf, "z")
    assert len(passing(tmp_path / "called/genotypes/z.vcf.gz")) > 30
