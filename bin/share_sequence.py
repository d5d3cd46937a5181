#!/usr/bin/env python3
"""Find the sequence that the shards' graphs have twice, or align one batch of it."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_group
from haploom.workflow.graph_stages import align_families, find_families

run(stage_group(find=find_families, align=align_families))
