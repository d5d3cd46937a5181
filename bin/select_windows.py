#!/usr/bin/env python3
"""Choose the windows of a region, and group them into shards."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.stages import select_windows

run(stage_command(select_windows))
