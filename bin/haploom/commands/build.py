"""The command `build`: a graph from a reference and assemblies."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from haploom.arguments.assembly_paths import files_of, list_assemblies, pipe_copies
from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_room
from haploom.core.settings import Settings
from haploom.runtime.progress import Reporter
from haploom.stages import preparing
from haploom.stages.local_build import announce, start_build


def build(
    reference: AnyPath,
    assemblies: Sequence[AnyPath] = (),
    *,
    outdir: AnyPath,
    sheet: AnyPath | None = None,
    settings: Settings | None = None,
    repeat_library: AnyPath | None = None,
    split: Literal["haplotypes", "records"] = "haplotypes",
    strict: bool = False,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Build a graph from FASTA files or a sample sheet, and return its summary.json.

    `split="records"` makes each record a sample, and `strict` makes each warning an error.
    `threads` defaults to all cores. With more than one, the workers import the calling script
    again, so call this under `if __name__ == "__main__":`. Raises `HaploomError`.
    """
    settings = settings or Settings()
    reporter = Reporter(quiet)
    with pipe_copies() as pipes:
        fasta = pipes.file_of(reference)
        library = pipes.file_of(repeat_library) if repeat_library else None
        inputs = list_assemblies(assemblies, sheet, split, pipes, fasta)
        files = [path for path in (fasta, *files_of(inputs), library) if path]
        require_room(Path(outdir), [Path(sheet)] if sheet else [], force)
        options = settings, threads, reporter, strict
        with start_build(Path(outdir), force, files, inputs, *options) as local:
            if library:
                preparing.prepare_library(library, local.library)
            local.run(partial(preparing.prepare_reference, fasta, local.reference), inputs)
    return announce(Path(outdir), reporter)
