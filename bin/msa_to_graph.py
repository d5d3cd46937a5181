#!/usr/bin/env python3
"""Convert a shard's MSA to its part of the graph."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_command
from haploom.workflow.stages import msa_to_graph

run(stage_command(msa_to_graph))
