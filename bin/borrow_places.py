#!/usr/bin/env python3
"""Let the ends of contigs borrow their places, and cut all chains up for later tasks."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.settings import Settings
from haploom.workflow.excerpts import split_chains
from haploom.workflow.loan_stages import borrow_places


def main(
    reference: Path,
    chains: Sequence[Path],
    stretches: Sequence[Path],
    folder: Path,
    settings: Settings,
) -> None:
    for path in borrow_places(reference, chains, stretches, folder, settings):
        output = folder / f"{path.name.removesuffix('.borrowed')}.borrowed"
        if not output.exists():
            shutil.copyfile(path, output)
        split_chains(reference, output, folder)


run(stage_command(main))
