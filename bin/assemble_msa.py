#!/usr/bin/env python3
"""Align the windows of a shard."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.stages import assemble_msa

run(stage_command(assemble_msa))
