#!/usr/bin/env python3
"""Align the windows of a shard, and convert its MSA to VCF lines and to a graph."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.stages import convert_shard

run(stage_command(convert_shard))
