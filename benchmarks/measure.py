"""Timing commands, and printing figures beside their targets."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

Command = Sequence[str | Path]
HAPLOOM: Command = [sys.executable, "-m", "haploom"]


@dataclass(frozen=True)
class Cost:
    wall: float
    cpu: float
    # Peak resident memory, mapped files included: of one process, and sampled over all of them.
    gigabytes: float
    total_gigabytes: float
    tasks: int
    stolen: float  # Seconds for which a virtual machine's cores had work, but did not run.

    def __str__(self) -> str:
        return f"{self.wall:.1f} s wall, {self.cpu:.1f} s CPU, {self.total_gigabytes:.2f} GB in all"


def available(*programs: str) -> bool:
    missing = [program for program in programs if not shutil.which(program)]
    if missing:
        print(f"  Not on the PATH: {', '.join(missing)}")
    return not missing


def measure(command: Command, output: Path | None = None) -> Cost:
    """A small launcher runs the command, since a child starts with its parent's peak memory."""
    launcher: Command = [sys.executable, "-S", Path(__file__).with_name("launcher.py")]
    before = _stolen_seconds()
    done = subprocess.run(
        [*launcher, output or os.devnull, *command], capture_output=True, text=True
    )
    if done.returncode:
        sys.exit(f"{command} failed:\n{done.stderr[-2000:]}")
    wall, cpu, largest, total = map(float, done.stdout.split())
    tasks = sum(map(int, re.findall(r": (\d+) to do", done.stderr)))
    return Cost(wall, cpu, largest / 1e9, total / 1e9, tasks, _stolen_seconds() - before)


def _stolen_seconds() -> float:
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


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
