#!/usr/bin/env python3
"""The stages of genotyping the samples of a sheet of reads."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_group
from haploom.workflow import genotyping_tasks as tasks

run(
    stage_group(
        index=tasks.index_graph,
        decoy=tasks.index_decoy,
        split=tasks.split_reads,
        place=tasks.place_chunk,
        survey=tasks.survey_sample,
        call=tasks.call_section,
        join=tasks.join_calls,
    )
)
