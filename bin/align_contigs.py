#!/usr/bin/env python3
"""Find the local alignments of a haplotype's contigs."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.stages import align_contigs

run(stage_command(align_contigs))
