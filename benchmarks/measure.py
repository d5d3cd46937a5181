"""Timing commands, and printing figures beside their targets."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]
HAPLOOM: Command = [sys.executable, "-m", "haploom"]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    gigabytes: float  # Peak resident memory of the largest process, mapped files included.

    def __str__(self) -> str:
        return f"{self.wall:.1f} s wall, {self.cpu:.1f} s CPU, {self.gigabytes:.2f} GB"


def measure(command: Command, output: Path | None = None) -> Cost:
    with tempfile.TemporaryFile() as log, (output or Path(os.devnull)).open("wb") as out:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            log.seek(0)
            sys.exit(f"{command} failed:\n{log.read().decode()[-2000:]}")
    return Cost(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)


def median_costs(commands: dict[str, Command], repeats: int) -> dict[str, Cost]:
    """The run of median wall time of each. They take turns, so that noise meets all alike."""
    rounds = [{name: measure(c) for name, c in commands.items()} for _ in range(repeats)]
    return {
        name: sorted((costs[name] for costs in rounds), key=lambda cost: cost.wall)[repeats // 2]
        for name in commands
    }


def build_command(reference: Path, assemblies: Sequence[Path], outdir: Path, *more: str) -> Command:
    options: Command = ["--reference", reference, "--outdir", outdir, "--force", "--threads", "2"]
    return [*HAPLOOM, "build", *options, *more, *assemblies]


def report(
    name: str, value: float, at_most: float | None = None, at_least: float | None = None
) -> None:
    verdict = ""
    if at_most is not None:
        verdict = f"  (at most {at_most:,}: {'met' if value <= at_most else 'MISSED'})"
    if at_least is not None:
        verdict = f"  (at least {at_least:,}: {'met' if value >= at_least else 'MISSED'})"
    shown = f"{value:,}" if isinstance(value, int) else f"{value:.5g}"
    print(f"  {name}: {shown}{verdict}", flush=True)
