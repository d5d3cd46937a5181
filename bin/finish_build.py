#!/usr/bin/env python3
"""Join the parts, sum up, draw the report, and set the results aside if a check found a fault."""

from collections.abc import Sequence
from pathlib import Path

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.settings import Settings
from haploom.workflow import finish, stages
from haploom.workflow.joining import join_msa_files
from haploom.workflow.self_check import checking_in_pipeline


def main(
    reference: Path,
    chains: Sequence[Path],
    pairwise: Sequence[Path],
    parts: Path,
    folder: Path,
    settings: Settings,
    times: dict[str, float],
    library: Path | None = None,
    strict: bool = False,
) -> None:
    if strict:
        stages.check_alignments(reference, pairwise)
    with checking_in_pipeline(folder, parts):
        join_msa_files(reference, parts, folder)
        drawn = finish.draw_haplotypes(reference, pairwise)
        finish.sum_up(reference, chains, drawn, parts, folder, settings, library)
        finish.write_report(reference, drawn, parts, folder, times)
        finish.seal(reference, chains, pairwise, parts, folder, library)


run(stage_command(main))
