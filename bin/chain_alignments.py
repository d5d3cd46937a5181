#!/usr/bin/env python3
"""Chain a haplotype's local alignments into global ones."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.stages import chain_alignments

run(stage_command(chain_alignments))
