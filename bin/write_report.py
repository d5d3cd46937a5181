#!/usr/bin/env python3
"""Write report.html and the MultiQC table into a sealed folder."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.finish import write_report

run(stage_command(write_report))
