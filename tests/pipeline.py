"""Running the pipeline, and finding the processes of a run."""

import json
import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

import haploom
from running import BIN, ROOT, Output
from sequencing import paired_reads
from simulate import Simulator


def start_nextflow(folder, *arguments, prefix=(), **variables):
    command = [*prefix, BIN / "nextflow", *map(str, arguments)]
    environment = {
        **os.environ,
        "NXF_OFFLINE": "true",
        "NXF_HOME": str(folder / "home"),
        **variables,
    }
    environment["NXF_ANSI_LOG"] = "false"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def nextflow(folder, *arguments, project=ROOT, verb="run", **options):
    with start_nextflow(folder, verb, project, *arguments, **options) as process:
        return subprocess.CompletedProcess(
            process.args, stdout=process.stdout.read(), returncode=process.wait()
        )


def submitted(done):
    assert done.returncode == 0, done.stdout
    return re.findall(r"Submitted process > (?:\w+:)*(\w+)", done.stdout)


def descendants(pid):
    """The command lines of the processes that `pid` started, by their ids."""
    found = {}
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, children.read_text().split()):
                found |= {child: Path(f"/proc/{child}/cmdline").read_text(), **descendants(child)}
    return found


def with_reads(folder, example):
    """Write reads of one sample, and return the options that genotype and evaluate with them."""
    genome = example.haplotypes["alpha#1"]["chr2"]
    reads = paired_reads(folder / "r", Simulator(71), {"g": genome}, 15)
    (folder / "reads.csv").write_text(f"sample,fastq_1,fastq_2\ns,{reads[0]},{reads[1]}\n")
    return "--reads", "reads.csv", "--genotype", "--evaluate"


def graph_files(results):
    """What a run that also genotyped wrote of the graph."""
    files = Output(results, None).files()
    return {name: data for name, data in files.items() if not name.startswith("cohort.")}


def assert_as_local(folder, built):
    """Compare what the test profile wrote `with_reads` with what the commands write."""
    results = folder / "results"
    assert graph_files(results) == built.files()
    reads = sorted(folder.glob("r_?.fq"))
    haploom.genotype(built.folder, reads, sample="s", output=folder / "s.vcf.gz")
    assert (results / "genotypes/s.vcf.gz").read_bytes() == (folder / "s.vcf.gz").read_bytes()
    expected = haploom.evaluate(built.folder, reads, outdir=folder / "evaluated")
    found = json.loads((results / "evaluations/s/evaluation.json").read_text())
    assert found["graphs"] == expected["graphs"]
