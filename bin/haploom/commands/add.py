"""The command `add`: the graph of a finished build's haplotypes and some more."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal

from haploom.align.chains.chains_file import ALIGNER_VERSION
from haploom.arguments.assembly_paths import files_of, list_assemblies, pipe_copies
from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_room
from haploom.core.errors import UsageError
from haploom.results.folder import LIBRARY_MEMBER, WORKSPACE, Folder, chains_member, pairwise_member
from haploom.runtime.progress import Reporter
from haploom.stages import preparing
from haploom.stages.local_build import announce, start_build


def add(
    folder: AnyPath,
    assemblies: Sequence[AnyPath] = (),
    *,
    outdir: AnyPath,
    sheet: AnyPath | None = None,
    split: Literal["haplotypes", "records"] = "haplotypes",
    strict: bool = False,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Build the graph of a finished folder's assemblies and some more, as `build` would.

    The earlier assemblies' FASTA files are not needed. They are aligned again only if the folder
    was made by another version of the aligner.
    """
    earlier = Folder.open(Path(folder))
    reporter = Reporter(quiet)
    if Path(outdir).resolve() == earlier.path.resolve():
        raise UsageError(f"{outdir}: this is the folder to add to. Choose another --outdir.")
    with pipe_copies() as pipes:
        inputs = list_assemblies(assemblies, sheet, split, pipes)
        files = [earlier.file(WORKSPACE), *files_of(inputs)]
        require_room(Path(outdir), [Path(sheet)] if sheet else [], force)
        options = earlier.settings, threads, reporter, strict
        with start_build(Path(outdir), force, files, inputs, *options) as local:
            is_outdated = earlier.summary.aligner_version != ALIGNER_VERSION
            # Any chains spell the contigs, but only the pairwise ones give the MSA of a new build.
            member_of = chains_member if is_outdated else pairwise_member
            members = map(member_of, range(len(earlier.haplotype_names)))
            chains = [earlier.extract(member, local.work / member) for member in members]
            if earlier.summary.repeat_library:
                earlier.extract(LIBRARY_MEMBER, local.library)
            store_reference = partial(preparing.restore_reference, earlier, local.reference)
            local.run(store_reference, inputs, chains, is_outdated, earlier.summary.warnings)
    return announce(Path(outdir), reporter)
