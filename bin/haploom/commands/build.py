"""The command `build`: a graph from a reference and assemblies."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from haploom.settings import Settings
from haploom.workflow import stages
from haploom.workflow.assemblies import files_of, list_assemblies, pipe_copies
from haploom.workflow.inputs import AnyPath
from haploom.workflow.local import announce, start_build
from haploom.workflow.output_folder import require_room
from haploom.workflow.progress import Reporter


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
                stages.prepare_library(library, local.library)
            local.run(partial(stages.prepare_reference, fasta, local.reference), inputs)
    return announce(Path(outdir), reporter)
