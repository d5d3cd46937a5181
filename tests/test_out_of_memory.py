"""A lack of memory ends a task so that Nextflow tries it again, and never changes a result."""

import errno
import os
import random
import shutil
import signal
from functools import partial
from pathlib import Path

import click
import pytest

from haploom.cli.exit_status import exit_status
from haploom.core.errors import KilledError
from haploom.core.programs import ProgramError, run_program
from running import build_from, call
from simulate import write_fasta

REFERENCE = "".join(random.Random(1).choices("ACGT", k=3000))
HAPLOTYPE = REFERENCE[:1500] + "GATTACA" + REFERENCE[1500:]


def write_script(path, text):
    path.unlink(missing_ok=True)
    path.write_text(f"#!/bin/bash\n{text}\n")
    path.chmod(0o755)


def fail_with(error):
    raise error


@pytest.mark.parametrize(
    ("error", "in_a_task"),
    [
        (MemoryError(), 137),
        (OSError(errno.ENOMEM, "Cannot allocate memory"), 137),
        (KilledError("killed."), 137),
        (ProgramError("failed."), 1),
        (OSError(errno.ENOSPC, "No space left on device"), 1),
    ],
)
def test_only_a_task_of_the_pipeline_exits_as_if_killed(monkeypatch, error, in_a_task):
    command = click.Command("stage", callback=partial(fail_with, error))
    assert exit_status(command, []) == 1
    monkeypatch.setenv("HAPLOOM_RETRY_STATUS", "137")
    assert exit_status(command, []) == in_a_task


@pytest.mark.parametrize(
    ("script", "error"),
    [
        ("kill -KILL $$", KilledError),
        (f"exit {128 + signal.SIGTERM}", KilledError),
        ("echo '[bwa_idx_load] Failed to allocate 8 bytes' >&2; exit 1", KilledError),
        ("ulimit -c 0; kill -SEGV $$", ProgramError),
        ("echo 'fail to locate the index files' >&2; exit 1", ProgramError),
    ],
)
def test_a_killed_program_is_told_from_one_that_failed(script, error):
    with pytest.raises(error):
        run_program(["bash", "-c", script])


@pytest.fixture
def mafft_step(tmp_path, monkeypatch):
    """The path of the step that aligns, in a copy of the steps that the real MAFFT script runs."""
    prefix = Path(shutil.which("mafft")).resolve().parents[1]
    real = next(prefix.glob("lib*/mafft/**/disttbfast"))
    steps = shutil.copytree(real.parent, tmp_path / "steps", copy_function=os.symlink)
    monkeypatch.setenv("MAFFT_BINARIES", str(steps))
    monkeypatch.setenv("REAL_STEP", str(real))
    return steps / real.name


@pytest.mark.parametrize(
    "step", ["kill -KILL $$", "kill -TERM $$", "echo 'Allocation error' >&2; exit 1"]
)
def test_a_killed_mafft_is_no_fallback(tmp_path, monkeypatch, capsys, mafft_step, step):
    write_script(mafft_step, step)
    monkeypatch.setenv("HAPLOOM_RETRY_STATUS", "137")
    reference = write_fasta(tmp_path / "ref.fa", {"chr": REFERENCE})
    assembly = write_fasta(tmp_path / "s.fa", {"contig": HAPLOTYPE})
    options = "--outdir", tmp_path / "out", "-t", 1, "--window-aligner", "mafft"
    assert call("build", "--reference", reference, assembly, *options) == 137
    assert "mafft: it was killed or ran out of memory." in capsys.readouterr().err


def test_a_mafft_that_hides_its_signal_is_run_again(tmp_path, mafft_step):
    mark = tmp_path / "signalled"
    write_script(mafft_step, f'mkdir "{mark}" && kill -TERM $PPID; exec "$REAL_STEP" "$@"')
    output = build_from(tmp_path, REFERENCE, {"s": HAPLOTYPE}, "--window-aligner", "mafft")
    assert (mark.exists(), output.summary["msa"]["fallbacks"]) == (True, {})
