"""The command `add`: the graph of a finished build's haplotypes and some more."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

from haploom.arguments.assembly_paths import AssemblyFiles, list_assemblies, list_names, pipe_copies
from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_room
from haploom.core.errors import UsageError
from haploom.formats.sheets.sample_sheets import Assembly
from haploom.results.folder import LIBRARY_MEMBER, Folder
from haploom.runtime.progress import Reporter
from haploom.stages.local_build import announce, start_build
from haploom.stages.local_inputs import Request


def add(
    folder: AnyPath,
    assemblies: Sequence[AnyPath] = (),
    *,
    outdir: AnyPath,
    sheet: AnyPath | None = None,
    without: str | Sequence[str] = (),
    split: Literal["haplotypes", "records"] = "haplotypes",
    strict: bool = False,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Build the graph of a finished folder's assemblies and some more, as `build` would.

    `assemblies` may be other builds, and `without` names samples or haplotypes to leave out. The
    earlier assemblies' FASTA files are not needed, and their alignments are reused if they can be.
    """
    earlier = Folder.open(Path(folder))
    reporter = Reporter(quiet)
    if Path(outdir).resolve() == earlier.path.resolve():
        raise UsageError(f"{outdir}: this is the folder to add to. Choose another --outdir.")
    with pipe_copies() as pipes:
        inputs = {Assembly(str(earlier.path)): AssemblyFiles(earlier.path, [])}
        if assemblies or sheet or not without:
            inputs |= list_assemblies(assemblies, sheet, split, pipes)
        require_room(Path(outdir), [Path(sheet)] if sheet else [], force)
        request = Request(
            earlier.path,
            inputs,
            list_names(without),
            earlier.settings,
            strict,
            has_library=earlier.summary.repeat_library is not None,
            known_warnings=earlier.summary.warnings,
        )
        with start_build(request, None, Path(outdir), force, threads, reporter) as local:
            if request.has_library:
                earlier.extract(LIBRARY_MEMBER, local.library)
            local.run()
    return announce(Path(outdir), reporter)
