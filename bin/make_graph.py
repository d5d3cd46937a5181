#!/usr/bin/env python3
"""Make the parts of graph.gfa.gz of the shards' graphs, with each locus in it once."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_group
from haploom.workflow.graph_stages import align_families, find_families, merge_graph, write_walks

run(stage_group(find=find_families, align=align_families, merge=merge_graph, walks=write_walks))
