#!/usr/bin/env python3
"""Read each haplotype's chains off the finished MSA, and write an outline of each beside them."""

from collections.abc import Sequence
from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.excerpts import write_outline
from haploom.workflow.stages import settle_chains


def main(reference: Path, chains: Sequence[Path], msas: Sequence[Path], folder: Path) -> None:
    for path in settle_chains(reference, chains, msas, folder):
        write_outline(path)


run(stage_command(main))
