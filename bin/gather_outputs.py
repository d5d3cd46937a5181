#!/usr/bin/env python3
"""Write the files that are not joined from parts."""

from collections.abc import Sequence
from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.settings import Settings
from haploom.workflow import gather


def main(
    reference: Path,
    index: Path,
    chains: Sequence[Path],
    structures: Sequence[Path],
    folder: Path,
    parts: Path,
    settings: Settings,
) -> None:
    gather.gather_reference(reference, folder, parts)
    gather.gather_ledger(reference, chains, folder, settings)
    gather.gather_structure(reference, index, chains, structures, folder, parts, settings)


run(stage_command(main))
