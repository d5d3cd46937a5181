"""The command `verify`: the checks of a finished build."""

from pathlib import Path

from haploom.arguments.input_paths import AnyPath
from haploom.results.folder import Folder
from haploom.runtime.compiling import compile_for
from haploom.runtime.pool import open_pool
from haploom.runtime.progress import Reporter
from haploom.stages.folder_check import VCFS, check_folder
from haploom.verification.side_files import is_plain_gzip


def verify(folder: AnyPath, *, threads: int | None = None, quiet: bool = False) -> None:
    """Check a finished build. Raises `DataError` with the file and the place of the first fault."""
    built = Folder.open(Path(folder))
    reporter = Reporter(quiet)
    compile_for("verify", threads, reporter)
    with open_pool(threads, reporter) as pool:
        faults = check_folder(built, pool).faults
    if faults:
        raise faults[0]
    for vcf in filter(is_plain_gzip, map(built.file, VCFS)):
        reporter.warn(
            f"{vcf} was compressed again with gzip, so its index is of no use. "
            "Compress it with bgzip, and index it with tabix."
        )
    contigs = sum(haplotype.contigs for haplotype in built.summary.haplotypes)
    reporter.say(
        f"{folder} is sound: the graph spells all {contigs:,} contigs, and the other files agree."
    )
