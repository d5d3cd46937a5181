"""The pipeline on real Nextflow, and its syntax under the strict parser."""

import csv
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import textwrap
import time
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest

from haploom import Settings
from pipeline import descendants, nextflow, start_nextflow, submitted
from running import BIN, DATA, ROOT, Output, build, run
from simulate import Simulator, write_fasta

PARSER = BIN.parent / "nextflow/parser"


def strict_parse(*files):
    command = ["java", "-cp", f"{PARSER}:{PARSER}/*", "StrictParse", *files]
    done = subprocess.run(command, capture_output=True, text=True)
    return done.returncode, done.stdout + done.stderr


def traces(outdir):
    paths = sorted(outdir.glob("pipeline_info/trace_*.tsv"))
    return [list(csv.DictReader(path.read_text().splitlines(), delimiter="\t")) for path in paths]


@pytest.fixture
def data_url():
    """The bundled data, served on loopback."""
    handler = partial(SimpleHTTPRequestHandler, directory=DATA)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.05], daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_the_strict_parser_has_no_error_or_warning():
    files = [
        *ROOT.glob("*.nf"),
        *ROOT.glob("*.config"),
        *ROOT.glob("modules/*"),
        *ROOT.glob("conf/*"),
    ]
    assert len(files) > 10
    assert strict_parse(*files) == (0, "")


def test_the_strict_parser_would_report_both(tmp_path):
    (tmp_path / "loop.nf").write_text("workflow {\n for (i in [1]) { println(i) }\n}\n")
    (tmp_path / "param.nf").write_text("def f() {\n return params.x\n}\nworkflow {\n f()\n}\n")
    assert "error" in strict_parse(tmp_path / "loop.nf")[1]
    assert "warning" in strict_parse(tmp_path / "param.nf")[1]


def staged_kinds(folder, trace):
    """For each process, the endings of the files that its last task was given."""
    kinds = {}
    for row in trace:
        (task,) = folder.glob(f"work/{row['hash']}*")
        links = (path for path in task.rglob("*") if path.is_symlink())
        kinds[re.match(r"(?:\w+:)?(\w+)", row["name"])[1]] = {path.suffix for path in links}
    return kinds


# None of these has an assembly, the whole reference or whole chains. test_sections.py shows that
# the parts do not grow with the number of shards.
OWN_PARTS = {
    "CHECK_HAPLOTYPES": {".label"},
    "SELECT_WINDOWS": {".division", ".part", ".zip"},
    "ASSEMBLE_MSA": {".shard", ".zip"},
    "WRITE_SECTION": {".division", ".msa", ".vcfs", ".zip"},
    "WRITE_WALKS": {".walks", ".gfa", ".zip"},
}


def test_the_test_profile_survives_a_killed_task_and_a_killed_driver(built, tmp_path):
    # As an institution's config at nf-core has them. The last is meant for the command line.
    (tmp_path / "site.config").write_text(
        "params {\n config_profile_contact = 'Ann'\n igenomes_base = '/genomes'\n"
        " max_time = 10.d\n scratch_path = '/scratch'\n}\n"
        "process.clusterOptions = { params.cluster_account }\n"
    )
    site = "-c", "site.config", "--cluster_account", "lab"
    arguments = "-profile", "test", "--shard_size", 30_000, *site
    with start_nextflow(tmp_path, "run", ROOT, *arguments) as driver:
        log = []
        for line in driver.stdout:
            log.append(line)
            if "SELECT_WINDOWS" in line and sum("SELECT_WINDOWS" in seen for seen in log) == 1:
                while not (
                    found := [
                        p
                        for p, c in descendants(driver.pid).items()
                        if "run_stage.py\0select_windows" in c
                    ]
                ):
                    time.sleep(0.02)
                os.kill(found[0], signal.SIGKILL)
            if "MERGE_GRAPH" in line:
                driver.kill()
    assert "Re-submitted process > BUILD:SELECT_WINDOWS" in "".join(log)
    (warning,) = (line for line in log if line.startswith("WARN"))
    assert "left to your config: cluster_account, scratch_path." in warning
    assert not (tmp_path / "results/summary.json").exists()

    tasks = submitted(nextflow(tmp_path, *arguments, "-resume"))
    assert "FINISH" in tasks
    assert not {"PREPARE_ASSEMBLY", "ALIGN_HAPLOTYPE", "SELECT_WINDOWS"} & set(tasks)
    results = tmp_path / "results"
    assert Output(results, built.reference).files() == built.files()
    names = [row["name"] for row in traces(results)[-1]]
    assert [
        sum(kind in name for name in names) for kind in ("ALIGN_HAPLOTYPE", "ASSEMBLE_MSA")
    ] == [4, 3]
    staged = staged_kinds(tmp_path, traces(results)[-1])
    assert {name: staged[name] for name in OWN_PARTS} == OWN_PARTS
    assert "<td>ALIGN_HAPLOTYPE</td>" in (results / "report.html").read_text()
    assert (
        json.loads((results / "pipeline_info/versions.json").read_text())
        == built.summary["versions"]
    )
    assert list(results.glob("pipeline_info/timeline_*.html"))

    assert submitted(nextflow(tmp_path, *arguments, "-resume")) == []
    again = nextflow(tmp_path, *arguments)
    assert (again.returncode, "holds a finished build" in again.stdout) == (1, True)


def copy_of_project(tmp_path):
    project = tmp_path / "project"
    for folder in "bin", "conf", "modules":
        shutil.copytree(
            ROOT / folder, project / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for file in "main.nf", "nextflow.config", "nextflow_schema.json":
        shutil.copy(ROOT / file, project)
    return project


def before_stage(project, code, *stages):
    """Make a copy of the project run some code at the start of these stages' tasks."""
    script = project / "bin/run_stage.py"
    guarded = f"if sys.argv[1] in {stages}:\n{textwrap.indent(code, '    ')}"
    script.write_text(script.read_text().replace("if __name__", f"{guarded}if __name__"))


def test_a_run_from_urls_outlives_a_memory_error_and_publishes_faulty_results_as_unverified(
    built, tmp_path, data_url
):
    project = copy_of_project(tmp_path)
    # A faulty stage: it moves every record of one file a base to the right.
    fault = (
        "from haploom.stages import multiple_alignment as stages\n"
        "from dataclasses import replace\n"
        "right = stages.simple_records\n"
        "stages.simple_records = lambda *given: "
        "replace(own := right(*given), starts=own.starts + 1, ends=own.ends + 1)\n"
    )
    before_stage(project, fault, "assemble_msa")
    # Another stage runs out of memory, once.
    fault = (
        "import click, os, sys\n"
        f"if '000000000000' in sys.argv and not os.path.exists(mark := '{tmp_path}/failed'):\n"
        "    os.mkdir(mark)\n"
        "    run(click.Command('x', callback=lambda: bytearray(2**62)), [])\n"
    )
    before_stage(project, fault, "select_windows")
    # With these sizes the example has two regions and three sections.
    sizes = (
        "from haploom.msa import windows\n"
        "windows._DIVISION_SIZE = windows._MIN_SECTION_SIZE = 30_000\n"
        "windows._SECTION_BASES_OF_ALL_HAPLOTYPES = 0\n"
    )
    before_stage(project, sizes, "prepare_reference", "borrow_places", "select_windows")
    # The trace of an earlier run, whose name sorts last.
    (tmp_path / "out/pipeline_info").mkdir(parents=True)
    (tmp_path / "out/pipeline_info/trace_z.tsv").write_text("name\trealtime\nOLD_STAGE\t1s\n")

    inputs = "--reference", f"{data_url}/reference.fa", "--input", f"{data_url}/samples.csv"
    # Any URL as --outdir is treated as one in a bucket is.
    done = nextflow(tmp_path, *inputs, "--outdir", (tmp_path / "out").as_uri(), project=project)
    assert done.returncode == 1
    assert "This is a fault in Haploom, not in your data" in done.stdout
    assert "graph.gfa.gz, reference.fa.gz, msa.cram, universal.vcf.gz." in done.stdout
    assert {path.name for path in (tmp_path / "out").iterdir()} == {"pipeline_info", "unverified"}
    kept = Output(tmp_path / "out/unverified", built.reference).files()
    assert kept["graph.gfa.gz"] == built.files()["graph.gfa.gz"]
    assert "fault.txt" in kept
    assert not [path for path in (tmp_path / "out").rglob("*") if path.is_symlink()]

    published = traces(tmp_path / "out")[0]
    assert list(tmp_path.glob("pipeline_info/trace_*.tsv"))
    exits = sorted(row["exit"] for row in published if "SELECT_WINDOWS" in row["name"])
    assert exits == ["0", "0", "137"]
    assert sum("WRITE_SECTION" in row["name"] for row in published) == 3
    report = (tmp_path / "out/unverified/report.html").read_text()
    assert ("<td>ALIGN_HAPLOTYPE</td>" in report, "OLD_STAGE" in report) == (True, False)


def test_a_longer_sheet_resumes_odd_names_stay_text_and_an_edit_ends_the_resume(tmp_path, example):
    project, odd = copy_of_project(tmp_path), tmp_path / 'it\'s [a] "$(touch x)" $HOME'
    odd.mkdir()
    reference = shutil.copy(DATA / "reference.fa", odd / "r*f `touch x`.fa")
    library = write_fasta(tmp_path / "it's (a) <b>;.fa", {"one#LINE": example.inserted})
    shutil.copy(DATA / "beta.1.fa", odd / "b[1] $(touch x).fa")
    lines = ["Sample;FASTA", "<script>$(touch x)'007;b[1] $(touch x).fa", f"NA;{DATA}/alpha.1.fa"]
    inputs = "--reference", reference, "--input", odd / "s.csv"
    arguments = (
        *inputs,
        "--repeat_library",
        library,
        "--outdir",
        odd / "out",
        "--max_cpus",
        1,
        "-resume",
    )
    for count in 2, 3:
        (odd / "s.csv").write_text("\n".join(lines[:count]), "utf-16")
        assert (
            submitted(nextflow(tmp_path, *arguments, project=project)).count("ALIGN_HAPLOTYPE") == 1
        )
    fresh = build(tmp_path / "fresh", *inputs[1:], "--repeat-library", library)
    assert Output(odd / "out", reference).files() == fresh.files()
    assert b"interspersed:LINE" in fresh.files()["bubbles.bed"]
    assert not list(tmp_path.rglob("x"))

    with (project / "bin/haploom/formats/sheets/sample_sheets.py").open("a") as source:
        source.write("raise SystemExit('edited')\n")
    edited = nextflow(tmp_path, *arguments, project=project)
    assert (edited.returncode, "edited" in edited.stdout, "Cached" in edited.stdout) == (
        1,
        True,
        False,
    )


def test_a_wrong_parameter_is_the_only_failure_and_is_not_tried_again(tmp_path):
    (tmp_path / "site.config").write_text("params.window_szie = 5\nparams.awscli = 'aws'\n")
    (tmp_path / "my params.json").write_text('{"colour": "red"}')
    files = "-c", "site.config", "-params-file", "my params.json"
    wrong = "--max_deletoin", "5", "--threads", 2, "--preset", "$(touch x)'"
    done = nextflow(tmp_path, "-profile", "test", *files, *wrong)
    assert done.returncode == 1
    unknown = set(re.findall(r"--(\w+): unknown parameter", done.stdout))
    assert unknown == {"max_deletoin", "threads", "window_szie", "colour"}
    assert "--max_deletoin: unknown parameter (did you mean --max_deletion?)" in done.stdout
    assert 'not "$(touch x)\'"' in done.stdout
    assert done.stdout.lower().count("submitted process") == 1
    assert [path.name for path in (tmp_path / "results").iterdir()] == ["pipeline_info"]


def test_missing_assemblies_are_named(tmp_path):
    shutil.copy(DATA / "samples.csv", tmp_path)
    done = nextflow(tmp_path, "-profile", "test", "--input", "samples.csv")
    assert done.returncode == 1
    assert re.search(r"alpha.1.fa, .*gamma.1.fa: no such file", done.stdout)


def test_results_never_replace_the_reference(tmp_path):
    shutil.copy(DATA / "reference.fa", tmp_path / "reference.fa.gz")
    arguments = "--reference", "reference.fa.gz", "--outdir", ".", "--force"
    done = nextflow(tmp_path, "-profile", "test", *arguments)
    assert (done.returncode, "a result would replace it" in done.stdout) == (1, True)


def test_a_missing_or_late_site_value_is_named_before_any_task(tmp_path):
    done = nextflow(tmp_path, "-profile", "test,apptainer")
    assert "-profile apptainer needs --container." in done.stdout
    assert (done.returncode, "Submitted" in done.stdout) == (1, False)

    (tmp_path / "site.config").write_text("params.outdir = 'elsewhere'\n")
    done = nextflow(tmp_path, "-profile", "test", "-c", "site.config")
    assert "--outdir (for the trace and the timeline): Nextflow needs the value" in done.stdout
    assert (done.returncode, "Submitted" in done.stdout) == (1, False)


SITE_CONFIG = """
params {
    container = 'mine.sif'
    queue = 'long'
    account = 'lab'
    parallel_environment = 'cores'
    project = 'genomes'
}
google.project = 'genomes'
google.location = 'elsewhere'
azure.batch.autoPoolMode = true
executor.pollInterval = '100 ms'
"""
SITE_SCRIPT = """
include { lateProblem ; siteProblem } from 'ROOT/modules/problems'
process JOB {
    cpus { cores }
    input: val cores
    output: stdout
    script: "echo ${cores} in ${task.container}"
}
workflow {
    println(siteProblem('awsbatch,google_batch,azurebatch', [container: 'x', queue: 'q']))
    println(lateProblem('awsbatch,google_batch,azurebatch', params + [region: 'r', aws_cli: 'a']))
    JOB(channel.of(1, 2)).view()
}
"""


def test_the_params_of_a_config_file_reach_sge_jobs_and_the_clouds_checks(tmp_path):
    # This qsub runs the job at once.
    for name, text in ("qsub", "bash .command.run > /dev/null; echo $$"), ("qstat", ""):
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    project = copy_of_project(tmp_path)
    (project / "main.nf").write_text(SITE_SCRIPT.replace("ROOT", str(project)))
    (tmp_path / "site.config").write_text(SITE_CONFIG)
    path = f"{tmp_path}:{os.environ['PATH']}"
    done = nextflow(tmp_path, "-profile", "sge", "-c", "site.config", project=project, PATH=path)
    assert submitted(done) == ["JOB", "JOB"]
    assert "2 in mine.sif" in done.stdout
    jobs = [script.read_text() for script in tmp_path.glob("work/*/*/.command.run")]
    assert sorted(re.findall(r"^#\$ (-(?:q|pe|V|l slots).*)", job, re.M) for job in jobs) == [
        ["-q long", "-V -A lab"],
        ["-q long", "-pe cores 2", "-V -A lab"],
    ]

    # A cloud profile would start its client, so its checks are called on their own.
    assert (
        "-profile awsbatch needs --region, --aws_cli. -profile google_batch needs --project, "
        "--region. -profile azurebatch needs --account, --storage_account, --region."
    ) in done.stdout
    assert (
        "--region (for aws.region), --aws_cli (for aws.batch.cliPath), "
        "--region (for google.location), --account (for azure.batch.accountName), "
        "--region (for azure.batch.location), --queue (for azure.batch.autoPoolMode): "
    ) in done.stdout


PBS_OPTIONS = """process.clusterOptions = { params.account ? "-V -A ${params.account}" : '-V' }"""
AZURE_POOLS = [
    "azure.batch.autoPoolMode = true",
    "azure.batch.deletePoolsOnCompletion = true",
    "azure.batch.pools.auto.vmType = 'Standard_E*d_v5'",
    "azure.batch.pools.auto.autoScale = true",
    "azure.batch.pools.auto.maxVmCount = 10",
    "process.resourceLabels",
]
AWS_SPOT = "aws.batch.maxSpotAttempts = 5"
GOOGLE_SPOT = [
    "google.batch.maxSpotAttempts = 5",
    "google.batch.autoRetryExitCodes = [50001, 50002, 50003, 50004, 50006]",
]
LAZY_QUEUE = "process.queue = { params.queue }"


@pytest.mark.parametrize(
    ("profiles", "expected"),
    [
        ("docker,sge", ["docker.enabled = true", "process.executor = 'sge'"]),
        ("podman,slurm", ["podman.enabled = true", "process.executor = 'slurm'"]),
        (
            "singularity,pbspro",
            ["singularity.autoMounts = true", "process.executor = 'pbspro'", PBS_OPTIONS],
        ),
        ("apptainer", ["apptainer.autoMounts = true"]),
        ("conda", ["conda.enabled = true", f"process.conda = '{ROOT}/containers/environment.yml'"]),
        ("awsbatch", ["process.executor = 'awsbatch'", "aws.region = ", LAZY_QUEUE, AWS_SPOT]),
        ("google_batch", ["process.executor = 'google-batch'", "google.project = ", *GOOGLE_SPOT]),
        ("azurebatch", ["process.executor = 'azurebatch'", LAZY_QUEUE, *AZURE_POOLS]),
    ],
)
def test_the_config_of_each_profile_resolves(tmp_path, profiles, expected):
    done = nextflow(tmp_path, "-profile", profiles, "-flat", verb="config")
    assert done.returncode == 0, done.stdout
    for line in [*expected, "process.container = ", "process.errorStrategy = "]:
        assert f"\n{line}" in done.stdout
    assert "50001, 50002, 50003, 50004, 50005, 50006" in done.stdout


def test_help_the_schema_and_the_config_know_the_same_parameters(tmp_path):
    shown, config = nextflow(tmp_path, "--help").stdout, (ROOT / "nextflow.config").read_text()
    declared = re.findall(r"(\w+) = ", config.split("params {")[1].split("}")[0])
    assert sorted(re.findall(r"^  --(\w+)", shown, re.MULTILINE)) == sorted(declared)
    assert set(declared) > set(Settings.model_fields)
    assert not (tmp_path / "null").exists()


def test_the_image_has_the_polars_that_needs_no_avx2():
    pins = dict(re.findall(r"(.+)==(.+)", (ROOT / "containers/requirements.txt").read_text()))
    # polars passes over a runtime of another version than its own.
    assert pins["polars-runtime-compat"] == pins["polars"]


def test_derived_files_are_current():
    check = "from derive import *; print([f for f, make in DERIVED.items() "
    check += "if (ROOT / f).read_text() != make()])"
    assert run(sys.executable, "-B", "-c", check, cwd=ROOT / "tools").stdout == "[]\n"


def test_strict_ends_a_run_and_then_records_and_builds_are_merged_on_an_auto_reference(tmp_path):
    sim = Simulator(73)
    ref = sim.dna(2000)
    (tmp_path / "all").mkdir()
    reference = write_fasta(tmp_path / "all/ref.fa", {"chr": ref})
    records = write_fasta(tmp_path / "all/set.fa", {name: sim.diverged(ref, 200) for name in "ab"})
    inputs = "--reference", reference, "--input", tmp_path / "all"
    done = nextflow(tmp_path, *inputs, "--strict", "--outdir", "out")
    assert (done.returncode, "covers the reference more than once" in done.stdout) == (1, True)
    assert done.stdout.count("Submitted process > BUILD:PREPARE_ASSEMBLY") == 1
    assert not (tmp_path / "out/summary.json").exists()

    c, d, e, other = (
        write_fasta(tmp_path / f"{name}.fa", {name: sim.diverged(ref, 200)})
        for name in ("c", "d", "e", "other")
    )
    build(tmp_path / "first $(x)", reference, c, d)
    build(tmp_path / "second", other, e)
    (tmp_path / "s.csv").write_text("fasta\nfirst $(x)\nsecond\nall/set.fa")
    inputs = "--reference", "auto", "--input", "s.csv", "--without", "d", "--split", "records"
    done = nextflow(tmp_path, *inputs, "--strict", "--outdir", "out", "-resume")
    stages = "LIST_STRETCHES", "RESTORE_HAPLOTYPE", "ALIGN_HAPLOTYPE"
    assert list(map(submitted(done).count, stages)) == [1, 1, 4]
    assert "The reference is ref#1 of first $(x), as it is the most central" in done.stdout
    options = "--split", "records", "--reference-name", "ref"
    fresh = build(tmp_path / "fresh", reference, records, c, e, other, *options)
    assert Output(tmp_path / "out", reference).files() == fresh.files()
