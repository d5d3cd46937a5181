"""The pipeline's stage that runs `haploom evaluate` for one sample of a sheet of reads."""

from collections.abc import Sequence
from pathlib import Path

from haploom.commands import evaluate as command
from haploom.formats.sheets.sample_sheets import ReadSet


def evaluate(
    graph: Path,
    reads: Sequence[Path],
    read_set: ReadSet,
    outdir: Path,
    threads: int,
    cram_reference: Path | None = None,
) -> None:
    lanes = read_set.in_lanes(reads)
    command.evaluate(
        graph,
        lanes,
        outdir=outdir,
        sample=read_set.sample,
        cram_reference=cram_reference,
        threads=threads,
        force=True,
    )
