#!/usr/bin/env python3
"""Run one stage for Nextflow, as in `run_stage.py align_haplotype --reference FILE ...`."""

import sys

from haploom.cli.exit_status import run
from haploom.cli.stage_command import stage_command

if __name__ == "__main__":  # Workers may import this script again.
    run(stage_command(sys.argv[1]), sys.argv[2:])
