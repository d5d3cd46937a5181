"""The local driver, which runs the stages of a build in a pool of processes.

`main.nf` runs the same stage functions in the same order as Nextflow tasks. Stages hand each other
files, which here lie in the work folder. After those of `local_inputs.py`, they are:

    align_haplotype     NAME.seq -> NAME.chains, NAME.stretches
    list_stretches      NAME.chains of a finished build -> NAME.stretches
    borrow_places       all NAME.stretches -> NAME.chains.borrowed
    select_windows      all chains -> START.shard
    assemble_msa        START.shard -> START.msa, START.vcfs, START.graph
    settle_chains       all START.msa -> NAME.chains.settled
    write_section       a section's START.msa and START.vcfs -> parts/START.*, START.structure
    find_satellites     NAME.chains.settled -> NAME.chains.lean, NAME.chains.satellites
    find_families       all START.graph -> NUMBER.batch
    align_families      NUMBER.batch -> NUMBER.matches
    merge_graph         all NUMBER.matches -> NUMBER.walks
    write_walks         NUMBER.walks, its NAME.chains.satellites -> parts/*.gfa
    gather_structure    all START.structure -> the small files in out/
    finish              parts/ -> the other files in out/

A progress line has the stage's name in words, and in brackets a step that this driver runs apart.
From the shards on, the graph and the other files do not wait for each other.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from haploom.arguments.assembly_paths import files_of, files_read_at
from haploom.arguments.input_paths import require_files, require_programs
from haploom.arguments.output_paths import require_room
from haploom.core.errors import SelfCheckError
from haploom.report.build_page import DrawnHaplotypes
from haploom.results.folder import VCF_KINDS, Folder
from haploom.runtime.checkpoints import Checkpoints, fingerprint
from haploom.runtime.compiling import load_before_forking
from haploom.runtime.machine import cores
from haploom.runtime.pool import Pool, Stage, open_pool
from haploom.runtime.progress import Reporter
from haploom.runtime.work_folder import work_folder
from haploom.stages import (
    aligning,
    finishing,
    gathering,
    graph_making,
    multiple_alignment,
    part_joining,
    preparing,
    walk_writing,
)
from haploom.stages.local_inputs import Request, prepare_inputs, threads_for_each
from haploom.stages.section_writing import write_section_parts, write_section_structure
from haploom.stages.self_check import checking

Task = Callable[[], Any]
# Each of them holds the k-mers of all haplotypes' stretches.
_MAX_BORROWING_TASKS = 4
# So many tasks share the haplotypes to find their satellites, as most have next to none.
_MAX_SATELLITE_TASKS = 16


@contextmanager
def start_build(
    request: Request,
    library: Path | None,
    outdir: Path,
    force: bool,
    threads: int | None,
    reporter: Reporter,
) -> Iterator["LocalBuild"]:
    """Check the call, and give a build to run. Its results reach `outdir` when the block ends."""
    require_programs(request.settings)
    files = files_read_at(request.reference) if isinstance(request.reference, Path) else []
    files += [*files_of(request.inputs), *([library] if library else [])]
    require_files(files)
    require_room(outdir, files, force)
    outdir = outdir.absolute()
    if cores(threads) > 1:
        load_before_forking("build")
    with (
        work_folder(outdir, fingerprint(files, outdir, request)) as work,
        open_pool(threads, reporter, Checkpoints(work)) as pool,
    ):
        yield LocalBuild(pool, work, outdir, request)


def announce(outdir: Path, reporter: Reporter) -> dict[str, Any]:
    """Tell the user of a finished build's warnings and size, and return its summary."""
    folder = Folder.open(outdir)
    summary = folder.summary
    for warning in summary.warnings:
        reporter.warn(warning)
    reporter.say(
        f"Built and verified {outdir}. Haplotypes: {len(summary.haplotypes):,}. "
        f"Variants: {summary.simple.records:,}. Graph: {summary.graph.bases:,} bases "
        f"in {summary.graph.segments:,} segments."
    )
    return folder.summary_json


class LocalBuild:
    def __init__(self, pool: Pool, work: Path, outdir: Path, request: Request) -> None:
        self.pool = pool
        self.work = work
        self.outdir = outdir
        self.request = request
        self.settings = request.settings
        self.reference = work / "reference"
        self.index = work / "index"
        self.library = work / "library"
        self.unplaced = work / "unplaced"
        self.parts = work / "parts"
        self.results = work / "out"

    def run(self) -> None:
        """Run all stages."""
        prepared = prepare_inputs(self.request, self.pool, self.work, self.reference)
        self.settings, divisions, haplotypes, earlier = prepared
        chains = [*earlier, *self._align(haplotypes)]
        if self.request.strict:
            preparing.check_alignments(self.reference, chains, self.request.known_warnings)
        for path in haplotypes:
            path.unlink(missing_ok=True)  # The chains spell every contig from here on.
        titles_so_far = self.pool.titles
        try:
            with checking(self.results, self.parts, self.outdir, self.pool):
                copying, drawing = self._start_from_chains(chains)
                borrowed = self._borrow(chains, earlier)
                sections = self._select_shards(borrowed, divisions)
                self._assemble(sections)
                self._write(chains, self._settle(borrowed, sections), sections, copying, drawing)
        except SelfCheckError:
            # The next run keeps only the alignments, as any later file may hold the fault.
            Checkpoints(self.work).forget(*self.pool.titles - titles_so_far)
            raise

    def _align(self, haplotypes: list[Path]) -> list[Path]:
        """Align each haplotype to the reference, and return the chains files."""
        index = partial(
            preparing.index_reference, self.reference, self.index, self.settings, self.pool.threads
        )
        self.pool.run("Index reference", [index])
        threads = threads_for_each(self.pool, len(haplotypes))
        align = partial(aligning.align_haplotype, self.reference, self.index)
        tasks = [partial(align, path, self.work, self.settings, threads) for path in haplotypes]
        return self.pool.run("Align haplotype", tasks)

    def _start_from_chains(self, chains: list[Path]) -> tuple[Stage[None], Stage[DrawnHaplotypes]]:
        """Start the stages that need no more than the pairwise chains."""
        self.parts.mkdir(exist_ok=True)
        copy = partial(gathering.gather_reference, self.reference, self.results, self.parts)
        draw = partial(finishing.draw_haplotypes, self.reference, chains)
        drawing = self.pool.start("Finish (dot plots)", [draw])
        return self.pool.start("Gather structure (reference)", [copy]), drawing

    def _borrow(self, chains: list[Path], earlier: Sequence[Path]) -> list[Path]:
        """Let the ends of contigs borrow their places, and return the chains for the MSA."""
        if earlier:  # The others' were listed when they were aligned.
            tasks = [partial(aligning.list_stretches, self.reference, path) for path in earlier]
            self.pool.run("List stretches", tasks)
        inputs = self.reference, chains, _with_suffix(chains, ".stretches"), self.work
        size = min(len(chains), _MAX_BORROWING_TASKS)
        borrow = partial(aligning.borrow_places, *inputs, self.settings, size=size)
        groups = self.pool.run("Borrow places", [partial(borrow, own) for own in range(size)])
        return list(chain(*groups))

    def _select_shards(
        self, chains: list[Path], divisions: list[tuple[int, int]]
    ) -> list[list[Path]]:
        """Return the shards' files, section by section."""
        select = partial(multiple_alignment.select_windows, self.reference, chains)
        tasks = [partial(select, division, self.work, self.settings) for division in divisions]
        return list(chain(*self.pool.run("Select windows", tasks)))

    def _assemble(self, sections: list[list[Path]]) -> None:
        assemble = partial(
            multiple_alignment.assemble_msa, folder=self.work, settings=self.settings
        )
        shards = _largest_first(chain(*sections))
        self.pool.run("Assemble MSA", [partial(assemble, shard) for shard in shards])

    def _settle(self, chains: list[Path], sections: list[list[Path]]) -> list[Path]:
        """Return the files of the chains as the MSA has them."""
        msas = _with_suffix(list(chain(*sections)), ".msa")
        settle = partial(
            multiple_alignment.settle_chains, self.reference, msas=msas, folder=self.work
        )
        return self.pool.run("Settle chains", [partial(settle, chains)])[0]

    def _write(
        self,
        pairwise: list[Path],
        chains: list[Path],
        sections: list[list[Path]],
        copying: Stage[None],
        drawing: Stage[DrawnHaplotypes],
    ) -> None:
        """Run the stages that write and check the results."""
        pool = self.pool
        library = self.library if self.library.exists() else None
        reference, parts, out = self.reference, self.parts, self.results

        write_ledger = partial(gathering.gather_ledger, reference, chains, out, self.settings)
        ledger = pool.start("Gather structure (ledger)", [write_ledger])
        beside_graph = [copying, ledger, *self._start_sections(chains, sections, library)]
        walks = self._start_walks(chains, _with_suffix(list(chain(*sections)), ".graph"))

        (drawn,) = pool.wait(drawing)
        sum_up = partial(
            finishing.sum_up, reference, chains, drawn, parts, out, self.settings, library
        )
        summing = pool.start("Finish (summary)", [sum_up], after=beside_graph)
        seal = partial(finishing.seal, reference, chains, pairwise, parts, out, library)
        sealing = pool.start("Finish (workspace)", [seal], after=[summing, walks])
        pool.wait(summing)
        times = dict(pool.seconds)
        report = partial(finishing.write_report, reference, chains, drawn, parts, out, times)
        pool.run("Finish (report)", [report])
        pool.wait(sealing)

    def _start_sections(
        self, chains: list[Path], sections: list[list[Path]], library: Path | None
    ) -> list[Stage[None]]:
        """Start the stages that write the sections, and those that join them."""
        reference, parts, out, settings = self.reference, self.parts, self.results, self.settings
        structures = [shards[0].with_suffix(".structure") for shards in sections]
        parts_tasks: list[Task] = []
        bubble_tasks: list[Task] = []
        for shards, structure in zip(sections, structures, strict=True):
            inputs = reference, _with_suffix(shards, ".msa")
            vcfs = _with_suffix(shards, ".vcfs")
            parts_tasks.append(partial(write_section_parts, *inputs, vcfs, parts, settings))
            bubble_tasks.append(partial(write_section_structure, *inputs, structure, library))
        writing = self.pool.start("Write section", parts_tasks)
        finding = self.pool.start("Write section (bubbles)", bubble_tasks)

        structure_inputs = reference, self.index, chains, structures
        bubbles = partial(gathering.gather_bubbles, *structure_inputs, out, parts, settings)
        joins: list[Task] = [
            *(partial(part_joining.join_vcf, reference, parts, kind, out) for kind in VCF_KINDS),
            partial(part_joining.join_cram, parts, out),
        ]
        return [
            writing,
            self.pool.start("Gather structure (bubbles)", [bubbles], after=[finding]),
            self.pool.start("Finish (VCFs and CRAM)", joins, after=[writing]),
        ]

    def _start_walks(self, chains: list[Path], graphs: list[Path]) -> Stage[None]:
        """Make one graph of the shards', with each locus once, and start to write its walks."""
        pool = self.pool
        size = min(len(chains), _MAX_SATELLITE_TASKS)
        set_aside = partial(graph_making.find_satellites, folder=self.work)
        tasks = [partial(set_aside, chains[own::size]) for own in range(size)]
        lean = list(chain(*pool.run("Find satellites", tasks)))

        inputs = self.reference, lean, graphs, self.unplaced
        find = partial(graph_making.find_families, *inputs, self.work, self.settings)
        (batches,) = pool.run("Find families", [find])

        matches = _with_suffix(batches, ".matches")
        pairs = zip(batches, matches, strict=True)
        pool.run("Align families", [partial(graph_making.align_families, *own) for own in pairs])

        merge = partial(graph_making.merge_graph, *inputs, matches, self.work, self.parts)
        (groups,) = pool.run("Merge graph", [partial(merge, self.settings, pool.threads)])
        lines = self.parts / walk_writing.SEGMENTS_PART, self.parts / walk_writing.LINKS_PART
        write = partial(walk_writing.write_walks, *lines, satellites=self.work, parts=self.parts)
        return pool.start("Write walks", [partial(write, own) for own in groups])


def _largest_first(files: Iterable[Path]) -> list[Path]:
    """Start with the longest tasks, so that the cores finish at about the same time."""
    return sorted(files, key=lambda path: -path.stat().st_size)


def _with_suffix(paths: Sequence[Path], suffix: str) -> list[Path]:
    return [path.with_suffix(suffix) for path in paths]
