#!/usr/bin/env python3
"""Join the shards' results into the files of the output folder, and check them."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_group
from haploom.workflow import gather
from haploom.workflow.finish import seal
from haploom.workflow.graph_stages import gather_graph
from haploom.workflow.self_check import check_for_pipeline

run(
    stage_group(
        cram=gather.gather_cram,
        vcf=gather.gather_vcf,
        graph=gather_graph,
        structure=gather.gather_structure,
        ledger=gather.gather_ledger,
        seal=seal,
        verify=check_for_pipeline,
    )
)
