"""The local driver: the stages in a process pool."""

import json
import os
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from haploom.errors import UsageError
from haploom.formats.sheet import Assembly, read_sheet
from haploom.settings import Settings
from haploom.workflow import stages
from haploom.workflow.folder import SUMMARY, work_folder
from haploom.workflow.inputs import locate, require_files, require_programs
from haploom.workflow.pool import Pool, available_cores, open_pool
from haploom.workflow.progress import Reporter
from haploom.workflow.summary import write_summary

AnyPath = str | os.PathLike[str]


def build(
    reference: AnyPath,
    assemblies: Sequence[AnyPath] = (),
    *,
    outdir: AnyPath,
    sheet: AnyPath | None = None,
    settings: Settings | None = None,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Build a graph from FASTA files or a sample sheet, and return its summary.json.

    `threads` defaults to all cores. With more than one, the workers import the calling script
    again, so call this under `if __name__ == "__main__":`. Raises `HaploomError`.
    """
    settings = settings or Settings()
    inputs = _inputs(assemblies, sheet)
    require_programs(settings)
    require_files([Path(reference), *inputs.values()])
    reporter = Reporter(quiet)
    with (
        work_folder(Path(outdir), force) as work,
        open_pool(threads or available_cores(), reporter) as pool,
    ):
        _Build(pool, work, settings).run(Path(reference), inputs)
    summary: dict[str, Any] = json.loads(Path(outdir, SUMMARY).read_bytes())
    for warning in summary["warnings"]:
        reporter.warn(warning)
    reporter.say(
        f"Built {outdir} from {len(summary['haplotypes']):,} haplotypes, with "
        f"{summary['simple']['records']:,} variants at {summary['universal']['records']:,} sites."
    )
    return summary


def _inputs(assemblies: Sequence[AnyPath], sheet: AnyPath | None) -> dict[Assembly, Path]:
    if isinstance(assemblies, str | os.PathLike):
        assemblies = [assemblies]
    if bool(assemblies) == (sheet is not None):
        raise UsageError("give either a sample sheet with --input, or FASTA files. See --help.")
    if sheet is not None:
        return {row: locate(row, Path(sheet).parent) for row in read_sheet(Path(sheet))}
    return {Assembly(str(path)): Path(path) for path in assemblies}


class _Build:
    def __init__(self, pool: Pool, work: Path, settings: Settings) -> None:
        self.pool, self.work, self.settings = pool, work, settings
        self.reference, self.index, self.out = work / "reference", work / "index", work / "out"

    def run(self, reference: Path, inputs: dict[Assembly, Path]) -> None:
        regions, haplotypes = self._prepare(reference, inputs)
        chains = self._align(haplotypes)
        msas, vcf_pieces = self._convert(chains, regions)
        tasks = [partial(stages.gather_cram, self.reference, chains, msas, self.out)]
        for kind in stages.VCF_KINDS:
            tasks.append(partial(stages.gather_vcf, self.reference, vcf_pieces, kind, self.out))
        self.pool.run("Writing outputs", tasks)
        write_summary(self.reference, chains, msas, vcf_pieces, self.out, self.settings)

    def _prepare(
        self, reference: Path, inputs: dict[Assembly, Path]
    ) -> tuple[list[tuple[int, int]], list[Path]]:
        tasks: list[Callable[[], Any]] = [
            partial(stages.prepare_reference, reference, self.reference)
        ]
        tasks += [
            partial(stages.prepare_assembly, path, row, self.work) for row, path in inputs.items()
        ]
        regions, *stores = self.pool.run("Reading sequences", tasks)
        haplotypes = [path for paths in stores for path in paths]
        stages.check_haplotypes(haplotypes)
        return regions, haplotypes

    def _align(self, haplotypes: list[Path]) -> list[Path]:
        index = partial(stages.index_reference, self.reference, self.index, self.settings)
        self.pool.run("Indexing reference", [index])
        threads = max(1, self.pool.threads // len(haplotypes))
        tasks = [
            partial(_align, self.reference, self.index, h, self.settings, threads)
            for h in haplotypes
        ]
        return self.pool.run("Aligning haplotypes", tasks)

    def _convert(
        self, chains: list[Path], regions: list[tuple[int, int]]
    ) -> tuple[list[Path], list[Path]]:
        select = partial(stages.select_windows, self.reference, chains)
        tasks = [partial(select, region, self.work, self.settings) for region in regions]
        shards = [shard for found in self.pool.run("Selecting windows", tasks) for shard in found]
        convert = [
            partial(_convert, self.reference, chains, shard, self.settings) for shard in shards
        ]
        msas, vcf_pieces = zip(*self.pool.run("Aligning windows", convert), strict=True)
        return list(msas), list(vcf_pieces)


def _align(reference: Path, index: Path, haplotype: Path, settings: Settings, threads: int) -> Path:
    diagonals, chains = haplotype.with_suffix(".diagonals"), haplotype.with_suffix(".chains")
    stages.align_contigs(reference, index, haplotype, diagonals, settings, threads)
    stages.chain_alignments(reference, index, haplotype, diagonals, chains, settings)
    diagonals.unlink()
    haplotype.unlink()
    return chains


def _convert(
    reference: Path, chains: list[Path], shard: Path, settings: Settings
) -> tuple[Path, Path]:
    msa, vcf_piece = shard.with_suffix(".msa"), shard.with_suffix(".vcfs")
    stages.assemble_msa(reference, chains, shard, msa, settings)
    stages.msa_to_vcf(reference, msa, vcf_piece, settings)
    return msa, vcf_piece
