#!/usr/bin/env python3
"""Join the shards' pieces into the files of the output folder."""

from haploom.cli.boundary import run
from haploom.cli.tasks import stage_group
from haploom.workflow import stages
from haploom.workflow.summary import write_summary

run(stage_group(cram=stages.gather_cram, vcf=stages.gather_vcf, summary=write_summary))
