#!/usr/bin/env python3
"""Compile the kernels once for all tasks of a run."""

from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.compiling import write_archive


def main(output: Path, threads: int | None = None, for_reads: bool = False) -> None:
    write_archive(output, ["genotype", "evaluate"] if for_reads else ["build", "verify"], threads)


if __name__ == "__main__":  # Workers may import this script again.
    run(stage_command(main))
