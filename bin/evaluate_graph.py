#!/usr/bin/env python3
"""Evaluate a graph with one sample of a sheet of reads."""

from collections.abc import Sequence
from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.commands.evaluate import evaluate
from haploom.formats.sheet import ReadSet


def main(
    graph: Path,
    reads: Sequence[Path],
    read_set: ReadSet,
    outdir: Path,
    threads: int,
    cram_reference: Path | None = None,
) -> None:
    lanes = read_set.in_lanes(reads)
    evaluate(
        graph,
        lanes,
        outdir=outdir,
        sample=read_set.sample,
        cram_reference=cram_reference,
        threads=threads,
        force=True,
    )


run(stage_command(main))
