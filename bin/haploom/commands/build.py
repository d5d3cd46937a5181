"""The command `build`: a graph from a reference and assemblies."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from haploom.arguments.assembly_paths import (
    find_reference,
    list_assemblies,
    list_names,
    pipe_copies,
)
from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_room
from haploom.core.settings import Settings
from haploom.runtime.progress import Reporter
from haploom.stages import preparing
from haploom.stages.local_build import announce, start_build
from haploom.stages.local_inputs import Request


def build(
    reference: AnyPath,
    assemblies: Sequence[AnyPath] = (),
    *,
    outdir: AnyPath,
    sheet: AnyPath | None = None,
    without: str | Sequence[str] = (),
    settings: Settings | None = None,
    repeat_library: AnyPath | None = None,
    split: Literal["haplotypes", "records"] = "haplotypes",
    strict: bool = False,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Build a graph from FASTA files, finished builds or a sample sheet. Return its summary.json.

    `reference` is a file, a build, the name of one of the inputs' genomes, or "auto". `without`
    names samples or haplotypes to leave out.
    `split="records"` makes each record a sample, and `strict` makes each warning an error.
    `threads` defaults to all cores. With more than one, the workers import the calling script
    again, so call this under `if __name__ == "__main__":`. Raises `HaploomError`.
    """
    settings = settings or Settings()
    reporter = Reporter(quiet)
    with pipe_copies() as pipes:
        wanted = find_reference(reference, pipes)
        library = pipes.file_of(repeat_library) if repeat_library else None
        fasta = wanted if isinstance(wanted, Path) else None
        inputs = list_assemblies(assemblies, sheet, split, pipes, fasta)
        require_room(Path(outdir), [Path(sheet)] if sheet else [], force)
        request = Request(wanted, inputs, list_names(without), settings, strict, bool(library))
        with start_build(request, library, Path(outdir), force, threads, reporter) as local:
            if library:
                preparing.prepare_library(library, local.library)
            local.run()
    return announce(Path(outdir), reporter)
