#!/usr/bin/env python3
"""Extend a haplotype's contigs with its paired reads."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.extension import extend_haplotype

run(stage_command(extend_haplotype))
