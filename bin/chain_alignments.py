#!/usr/bin/env python3
"""Chain a haplotype's local alignments into global ones, and cut those up for later tasks."""

from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.settings import Settings
from haploom.workflow.excerpts import split_chains
from haploom.workflow.stages import chain_alignments


def main(
    reference: Path, index: Path, haplotype: Path, diagonals: Path, output: Path, settings: Settings
) -> None:
    chain_alignments(reference, index, haplotype, diagonals, output, settings)
    split_chains(reference, output, output.parent)


run(stage_command(main))
