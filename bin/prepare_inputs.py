#!/usr/bin/env python3
"""Check the inputs, and store them for the other stages."""

from haploom.cli import tasks
from haploom.cli.boundary import run
from haploom.workflow import stages

run(
    tasks.stage_group(
        settings=tasks.print_settings,
        versions=tasks.print_versions,
        sheet=tasks.print_sheet,
        reads=tasks.print_read_sets,
        reference=tasks.prepare_regions,
        library=stages.prepare_library,
        index=stages.index_reference,
        assembly=tasks.prepare_labelled,
        haplotypes=stages.check_haplotypes,
    )
)
