"""`haploom build` after a killed worker, a killed driver and a full disk."""

import os
import re
import resource
import shutil
import signal
import subprocess
import time
from pathlib import Path

import pytest

from haploom.stages import graph_making
from pipeline import descendants
from running import BIN, DATA, Output, build, call, run

INPUTS = "--reference", DATA / "reference.fa", "--input", DATA / "samples.csv", "--shard-size", "1"


def command(outdir):
    return [BIN / "haploom", "build", *INPUTS, "--outdir", outdir, "-t", "2"]


def assert_goes_on(outdir, built):
    assert [path.name for path in outdir.iterdir()] == [".haploom-work"]
    log = run(*command(outdir)).stderr
    assert "Align haplotype: 0 to do, 4 kept" in log
    assert Output(outdir, built.reference).files() == built.files()
    assert not (outdir / ".haploom-work").exists()


def is_running(pid):
    stat = Path(f"/proc/{pid}/stat")
    return stat.exists() and stat.read_text().rpartition(")")[2].split()[0] != "Z"


@pytest.mark.parametrize(
    ("victim", "number", "status", "message"),
    [
        ("worker", signal.SIGKILL, 1, "a worker process was killed"),
        ("driver", signal.SIGKILL, -9, ""),
        ("driver", signal.SIGTERM, 143, ""),
        ("driver", signal.SIGINT, 130, "interrupted"),
    ],
)
def test_a_killed_run_goes_on_where_it_was(built, tmp_path, victim, number, status, message):
    with subprocess.Popen(command(tmp_path / "out"), stderr=subprocess.PIPE, text=True) as driver:
        next(line for line in driver.stderr if line.startswith("Assemble MSA"))
        workers = list(descendants(driver.pid))
        os.kill(workers[0] if victim == "worker" else driver.pid, number)
        said = driver.stderr.read()
    assert (driver.returncode, message in said, "Traceback" in said) == (status, True, False)
    time.sleep(0.2)
    assert not any(map(is_running, workers))
    assert_goes_on(tmp_path / "out", built)


def test_a_run_that_ran_out_of_space_says_so_and_goes_on(built, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, 100_000))

    done = subprocess.run(
        command(tmp_path / "out"), capture_output=True, text=True, preexec_fn=limit
    )
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].endswith(
        "out: there is no space left. Free some, and run the same command to go on."
    )
    assert re.search(
        r"Prepare assembly: \d to do, \d kept",
        run(*command(tmp_path / "out")).stderr,
    )
    assert Output(tmp_path / "out", built.reference).files() == built.files()


def test_nothing_is_kept_once_an_input_or_a_setting_has_changed(tmp_path, monkeypatch, capsys):
    assembly = Path(shutil.copy(DATA / "alpha.1.fa", tmp_path / "s.fa"))
    arguments = (
        "build",
        "--reference",
        DATA / "reference.fa",
        assembly,
        "--outdir",
        tmp_path / "out",
        "-t",
        1,
    )

    def fail(*_):
        raise OSError(5, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(graph_making, "write_segments", fail)
        for more, kept in ((), False), ((), True), (("--max-gap", 500), False), ((), False):
            assert call(*arguments, *more) == 1
            assert ("kept" in capsys.readouterr().err) == kept
    shutil.copy(DATA / "gamma.1.fa", assembly)
    assert call(*arguments) == 0
    fresh = build(tmp_path / "fresh", DATA / "reference.fa", assembly)
    assert Output(tmp_path / "out", fresh.reference).files() == fresh.files()
