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
        reference=tasks.print_regions,
        library=stages.prepare_library,
        index=stages.index_reference,
        assembly=stages.prepare_assembly,
        haplotypes=stages.check_haplotypes,
    )
)
