"""The local driver, which runs the stages of a build in a pool of processes.

`main.nf` runs the same stage functions in the same order as Nextflow tasks. Stages hand each other
files, which here lie in the work folder:

    for each haplotype   NAME.seq -> NAME.diagonals -> NAME.chains
    for each shard       START.shard -> START.msa -> START.vcfs and START.graph
    for each batch       NUMBER.batch -> NUMBER.matches
    once                 reference, index/, unplaced, and the results in out/
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from haploom.errors import SelfCheckError
from haploom.results.folder import Folder
from haploom.settings import Settings
from haploom.workflow import gather, graph_stages, stages
from haploom.workflow.checking import CHECKING_STAGE
from haploom.workflow.checkpoints import Checkpoints, fingerprint
from haploom.workflow.finish import seal, write_report
from haploom.workflow.inputs import Inputs, require_files, require_programs
from haploom.workflow.output_folder import require_room, work_folder
from haploom.workflow.pool import Pool, open_pool
from haploom.workflow.progress import Reporter
from haploom.workflow.self_check import check_results

Task = Callable[[], Any]
_WRITING_STAGE = "Writing outputs"
_SEALING_STAGE = "Summing up"


@contextmanager
def start_build(
    outdir: Path,
    force: bool,
    files: list[Path],
    inputs: Inputs,
    settings: Settings,
    threads: int | None,
    reporter: Reporter,
) -> Iterator["LocalBuild"]:
    """Check the call, and give a build to run. Its results reach `outdir` when the block ends."""
    require_programs(settings)
    require_files(files)
    require_room(outdir, files, force)
    outdir = outdir.absolute()
    with (
        work_folder(outdir, fingerprint(files, outdir, inputs, settings)) as work,
        open_pool(threads, reporter, Checkpoints(work)) as pool,
    ):
        yield LocalBuild(pool, work, outdir, settings)


def announce(outdir: Path, reporter: Reporter) -> dict[str, Any]:
    """Tell the user of a finished build's warnings and size, and return its summary."""
    summary = Folder.open(outdir).summary
    for warning in summary["warnings"]:
        reporter.warn(warning)
    reporter.say(
        f"Built and verified {outdir}. Haplotypes: {len(summary['haplotypes']):,}. "
        f"Variants: {summary['simple']['records']:,}. Graph: {summary['graph']['bases']:,} bases "
        f"in {summary['graph']['segments']:,} segments."
    )
    return summary


class LocalBuild:
    def __init__(self, pool: Pool, work: Path, outdir: Path, settings: Settings) -> None:
        self.pool = pool
        self.work = work
        self.outdir = outdir
        self.settings = settings
        self.reference = work / "reference"
        self.index = work / "index"
        self.library = work / "library"
        self.unplaced = work / "unplaced"
        self.results = work / "out"

    def run(
        self,
        store_reference: Task,
        inputs: Inputs,
        earlier: Sequence[Path] = (),
        realign: bool = False,
    ) -> None:
        """Run all stages. `earlier` has the chains files of the folder that is added to.

        With `realign`, the earlier haplotypes are spelled from their chains and aligned again.
        """
        regions, stores_by_row = self._read(store_reference, inputs, earlier)
        haplotypes = self._extend(stores_by_row, inputs)
        if realign:
            haplotypes += self._restore(earlier)
            earlier = ()
        chains = [*earlier, *self._align(haplotypes)]
        for path in haplotypes:
            path.unlink(missing_ok=True)  # The chains spell every contig from here on.
        shards = self._select_shards(chains, regions)
        self._convert(chains, shards)
        self._gather(chains, shards, self._share(chains, shards))
        self._check()

    def _read(
        self, store_reference: Task, inputs: Inputs, earlier: Sequence[Path]
    ) -> tuple[list[tuple[int, int]], list[list[Path]]]:
        """Store all sequences. Returns the reference's regions, and each assembly's haplotypes."""
        tasks: list[Task] = [
            partial(stages.prepare_assembly, files.fasta, assembly, self.work)
            for assembly, files in inputs.items()
        ]
        regions, *stores_by_row = self.pool.run("Reading sequences", [store_reference, *tasks])
        haplotypes = [store for stores in stores_by_row for store in stores]
        check = partial(stages.check_haplotypes, [*earlier, *haplotypes], self.settings)
        self.pool.run("Checking names", [check])
        return regions, stores_by_row

    def _extend(self, stores_by_row: list[list[Path]], inputs: Inputs) -> list[Path]:
        """Extend the haplotypes that have reads, and return the stores of all haplotypes."""
        untouched: list[Path] = []
        drafts = []
        for stores, files in zip(stores_by_row, inputs.values(), strict=True):
            if files.reads:
                drafts.append((stores, files.reads))
            else:
                untouched += stores
        if not drafts:
            return untouched
        from haploom.workflow.extension import extend_haplotype  # Slow to import.

        threads = self._threads_for_each(len(drafts))
        tasks = [
            partial(extend_haplotype, self.reference, stores, reads, self.work, threads)
            for stores, reads in drafts
        ]
        return untouched + self.pool.run("Extending drafts", tasks)

    def _restore(self, earlier: Sequence[Path]) -> list[Path]:
        restore = partial(stages.restore_haplotype, self.reference)
        tasks = [partial(restore, path, self.work / f"old{path.stem}.seq") for path in earlier]
        return self.pool.run("Restoring haplotypes", tasks)

    def _align(self, haplotypes: list[Path]) -> list[Path]:
        """Align each haplotype to the reference, and return the chains files."""
        index = partial(
            stages.index_reference, self.reference, self.index, self.settings, self.pool.threads
        )
        self.pool.run("Indexing reference", [index])
        threads = self._threads_for_each(len(haplotypes))
        align = partial(_align_haplotype, self.reference, self.index, self.settings, threads)
        return self.pool.run("Aligning haplotypes", [partial(align, path) for path in haplotypes])

    def _select_shards(self, chains: list[Path], regions: list[tuple[int, int]]) -> list[Path]:
        select = partial(stages.select_windows, self.reference, chains)
        tasks = [partial(select, region, self.work, self.settings) for region in regions]
        return [shard for shards in self.pool.run("Selecting windows", tasks) for shard in shards]

    def _convert(self, chains: list[Path], shards: list[Path]) -> None:
        convert = partial(_convert_shard, self.reference, chains, self.settings)
        self.pool.run("Aligning windows", [partial(convert, shard) for shard in shards])

    def _share(self, chains: list[Path], shards: list[Path]) -> list[Path]:
        """Find the sequence that the shards' graphs have twice, and return the matches files."""
        graphs = [shard.with_suffix(".graph") for shard in shards]
        find = partial(graph_stages.find_families, self.reference, chains, graphs, self.unplaced)
        (batches,) = self.pool.run("Finding families", [partial(find, self.work, self.settings)])
        matches = {batch: batch.with_suffix(".matches") for batch in batches}
        tasks = [partial(graph_stages.align_families, *files) for files in matches.items()]
        self.pool.run("Aligning families", tasks)
        return list(matches.values())

    def _gather(self, chains: list[Path], shards: list[Path], matches: list[Path]) -> None:
        msas = [shard.with_suffix(".msa") for shard in shards]
        vcfs = [shard.with_suffix(".vcfs") for shard in shards]
        graphs = [shard.with_suffix(".graph") for shard in shards]
        library = self.library if self.library.exists() else None
        reference = self.reference
        out = self.results
        settings = self.settings
        threads = self.pool.threads
        # The longest tasks go first, so that the cores finish at about the same time.
        tasks = [
            partial(gather.gather_cram, reference, chains, msas, out, threads),
            partial(
                gather.gather_structure, reference, self.index, chains, msas, out, settings, library
            ),
            partial(
                graph_stages.gather_graph,
                reference,
                chains,
                graphs,
                self.unplaced,
                matches,
                out,
                settings,
                threads,
            ),
            partial(gather.gather_ledger, reference, chains, out, settings),
            *(partial(gather.gather_vcf, reference, vcfs, kind, out) for kind in stages.VCF_KINDS),
        ]
        self.pool.run(_WRITING_STAGE, tasks)
        summing_up = partial(seal, reference, chains, msas, out, settings, library)
        self.pool.run(_SEALING_STAGE, [summing_up])

    def _check(self) -> None:
        report = partial(write_report, self.results, dict(self.pool.seconds))
        try:
            check_results(self.results, self.outdir, self.pool, report)
        except SelfCheckError:
            # The files were moved away, so the next run must write them again.
            Checkpoints(self.work).forget(_WRITING_STAGE, _SEALING_STAGE, CHECKING_STAGE)
            raise

    def _threads_for_each(self, tasks: int) -> int:
        return max(1, self.pool.threads // tasks)


def _align_haplotype(
    reference: Path, index: Path, settings: Settings, threads: int, haplotype: Path
) -> Path:
    diagonals = haplotype.with_suffix(".diagonals")
    chains = haplotype.with_suffix(".chains")
    stages.align_contigs(reference, index, haplotype, diagonals, settings, threads)
    stages.chain_alignments(reference, index, haplotype, diagonals, chains, settings)
    diagonals.unlink()
    return chains


def _convert_shard(reference: Path, chains: list[Path], settings: Settings, shard: Path) -> None:
    msa = shard.with_suffix(".msa")
    stages.assemble_msa(reference, chains, shard, msa, settings)
    stages.msa_to_vcf(reference, msa, shard.with_suffix(".vcfs"), settings)
    stages.msa_to_graph(reference, msa, shard.with_suffix(".graph"))
