#!/usr/bin/env python3
"""Write and check a section's parts of the CRAM file and the VCFs, or find its bubbles."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_group
from haploom.workflow.section_stage import find_structure, write_section

run(stage_group(parts=write_section, structure=find_structure))
