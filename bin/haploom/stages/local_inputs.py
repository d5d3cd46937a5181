"""The local driver's first stages, which read the inputs and decide what becomes of each genome.

prepare_assembly    a file -> NAME.seq, NAME.label
unpack_build        a build -> NAME.seq of its reference, NAME.chains, NAME.label
prepare_reference   a file or a build -> the reference
sketch_genomes      NAME.seq or NAME.chains -> NAME.sketch, for --reference auto
check_haplotypes    all NAME.label and NAME.sketch -> the plan
adopt_reference     NAME.seq or NAME.chains -> the reference, if it is one of the inputs
extend_haplotype    NAME.seq and reads -> NAME.seq
restore_haplotype   NAME.chains -> NAME.seq, if the chains cannot be reused
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from haploom.arguments.assembly_paths import AUTO, Inputs
from haploom.core.settings import Settings
from haploom.runtime.compiling import compile_in
from haploom.runtime.pool import Pool
from haploom.stages import earlier_builds, preparing


@dataclass(frozen=True)
class Request:
    """What a call of `build` or `add` asks for."""

    reference: Path | str  # A file or a build, or else `auto` or a genome's name.
    inputs: Inputs
    without: Sequence[str]
    settings: Settings
    strict: bool
    has_library: bool
    known_warnings: Sequence[str] = ()  # They do not end a strict run.


class Prepared(NamedTuple):
    settings: Settings  # They have the reference's name.
    divisions: list[tuple[int, int]]
    haplotypes: list[Path]  # The stores to align.
    reused: list[Path]  # The chains of the others.


class _Row(NamedTuple):
    """The genomes of one input."""

    genomes: list[Path]
    reads: list[Path]
    former: Path | None  # Of a build, its reference.


def prepare_inputs(request: Request, pool: Pool, work: Path, reference: Path) -> Prepared:
    """Write the store `reference`, and a store or the chains of each haplotype into `work`."""
    rows, divisions = _read(request, pool, work, reference)
    former_of = {genome: row.former for row in rows for genome in row.genomes}
    sketches = []
    if request.reference == AUTO:
        sketch = partial(earlier_builds.sketch_genomes, folder=work)
        tasks = [partial(sketch, [genome], former=former) for genome, former in former_of.items()]
        pool.run("Sketch genomes", tasks)
        sketches = [genome.with_suffix(".sketch") for genome in former_of]
    check = partial(
        preparing.check_haplotypes,
        [genome.with_suffix(".label") for genome in former_of],
        request.settings,
        reference=reference.with_suffix(".label") if divisions else None,
        name=str(request.reference),
        without=request.without,
        sketches=sketches,
        has_library=request.has_library,
        strict=request.strict,
        known_warnings=request.known_warnings,
    )
    (plan,) = pool.run("Check haplotypes", [check])
    for note in plan.notes:
        pool.reporter.say(note)
    compile_in(pool, "build")  # Only now, so that bad input is refused at once.

    if plan.reference:
        chosen = next(genome for genome in former_of if genome.stem == plan.reference)
        inputs = chosen, reference, plan.settings, former_of[chosen]
        adopt = partial(earlier_builds.adopt_reference, *inputs)
        (divisions,) = pool.run("Adopt reference", [adopt])

    def having(fate: str, row: _Row) -> list[Path]:
        return [genome for genome in row.genomes if plan.fates.get(genome.stem) == fate]

    haplotypes = [own for row in rows if not row.reads for own in having("align", row)]
    drafts = [(row.genomes, row.reads) for row in rows if row.reads and having("align", row)]
    haplotypes += _extend(drafts, pool, work, reference)
    restoring = [
        partial(earlier_builds.restore_haplotype, own, row.former, work)
        for row in rows
        if row.former
        for own in having("restore", row)
    ]
    if restoring:
        haplotypes += pool.run("Restore haplotype", restoring)
    reused = [own for row in rows for own in having("reuse", row)]
    for genome in former_of.keys() - {*haplotypes, *reused}:
        genome.unlink(missing_ok=True)
    return Prepared(plan.settings, divisions, haplotypes, reused)


def _read(
    request: Request, pool: Pool, work: Path, reference: Path
) -> tuple[list[_Row], list[tuple[int, int]]]:
    """Return the inputs' genomes, and the reference's divisions if it is a file or a build."""
    builds = {row: files for row, files in request.inputs.items() if files.fasta.is_dir()}
    others = {row: files for row, files in request.inputs.items() if row not in builds}
    tasks: list[Callable[[], list[Path]]] = [
        partial(preparing.prepare_assembly, files.fasta, row, work) for row, files in others.items()
    ]
    assemblies = pool.start("Prepare assembly", tasks)
    tasks = [
        partial(earlier_builds.unpack_build, files.fasta, row, work, row.fasta)
        for row, files in builds.items()
    ]
    unpacking = pool.start("Unpack build", tasks)
    divisions = []
    if isinstance(request.reference, Path):
        store = partial(preparing.prepare_reference, request.reference, reference)
        (divisions,) = pool.run("Prepare reference", [store])
    rows = []
    if others:
        stored = zip(pool.wait(assemblies), others.values(), strict=True)
        rows += [_Row(stores, files.reads, None) for stores, files in stored]
    if builds:
        rows += [_Row(genomes, [], genomes[0]) for genomes in pool.wait(unpacking)]
    return rows, divisions


def _extend(
    drafts: list[tuple[list[Path], list[Path]]], pool: Pool, work: Path, reference: Path
) -> list[Path]:
    """Extend each draft, given as its stores and its reads, and return the new stores."""
    if not drafts:
        return []
    from haploom.stages.extending import extend_haplotype  # Slow to import.

    threads = threads_for_each(pool, len(drafts))
    tasks = [partial(extend_haplotype, reference, *draft, work, threads) for draft in drafts]
    return pool.run("Extend haplotype", tasks)


def threads_for_each(pool: Pool, tasks: int) -> int:
    return max(1, pool.threads // max(1, tasks))
