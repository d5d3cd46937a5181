#!/usr/bin/env python3
"""Chain a haplotype's local alignments into global ones, and list its stretches."""

from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.settings import Settings
from haploom.workflow.loan_stages import list_stretches
from haploom.workflow.stages import chain_alignments


def main(
    reference: Path, index: Path, haplotype: Path, diagonals: Path, output: Path, settings: Settings
) -> None:
    chain_alignments(reference, index, haplotype, diagonals, output, settings)
    list_stretches(reference, output, output.with_suffix(".stretches"))


run(stage_command(main))
