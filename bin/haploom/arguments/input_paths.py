"""Checks of a command's input that are made before any work starts."""

import os
import shutil
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

from haploom.core.errors import DataError, HaploomError, UsageError, bad_file
from haploom.core.genome_meta import HaplotypeMeta
from haploom.core.names import written
from haploom.core.settings import Settings
from haploom.formats.files.input_files import require_file
from haploom.formats.files.pipes import is_pipe
from haploom.formats.reads.lanes import ReadSource, are_files_of_mates

AnyPath = str | os.PathLike[str]
# A file, the two files of pairs, or a list of such lanes.
AnyReads = AnyPath | Sequence[AnyPath | Sequence[AnyPath] | None]


def require_programs(settings: Settings) -> None:
    needed = [settings.aligner, settings.window_aligner]
    missing = [name for name in ("bwa", "mafft") if name in needed and not shutil.which(name)]
    if missing:
        raise HaploomError(
            f"{' and '.join(missing)}: needed by these settings, but not on the PATH. "
            f"Install with `apt-get install {' '.join(missing)}`, or use --preset fast."
        )


def list_paths(given: Sequence[AnyPath | None] | AnyPath) -> list[Path]:
    """The given path or paths as a list, checked to be readable. A None is left out."""
    names = [given] if isinstance(given, str | os.PathLike) else given
    files = [Path(name) for name in names if name is not None]
    require_files(files)
    return files


def list_reads(
    given: AnyReads,
    regions: Sequence[str] | str = (),
    cram_references: Sequence[AnyPath | None] = (),
    sample: str | None = None,
) -> ReadSource:
    """Check the reads of a call: a file, the two files of pairs, or a list of such lanes."""
    lanes = [tuple(map(Path, lane)) for lane in _lanes(given)]
    for lane in lanes:
        if not 1 <= len(lane) <= 2:
            raise UsageError(
                f"--reads: {len(lane)} files. Give one, or the two of paired reads, "
                "and repeat --reads for each lane."
            )
    files = [path for lane in lanes for path in lane]
    require_files([path for path in files if not is_pipe(path)])
    for first, second in combinations(files, 2):
        if first == second or (first.is_file() and second.is_file() and first.samefile(second)):
            cause = "for both mates" if (first, second) in lanes else "twice"
            raise UsageError(f"{first}: given {cause}. Give each file of reads once.")
    # `--reads R1 --reads R2` has always been a way to give pairs.
    if len(lanes) == len(files) == 2 and are_files_of_mates(*files):
        lanes = [tuple(files)]
    named_regions = (regions,) if isinstance(regions, str) else tuple(regions)
    return ReadSource(
        tuple(lanes), named_regions, tuple(list_paths(cram_references)), sample=sample
    )


def _lanes(given: AnyReads) -> list[list[AnyPath]]:
    items = [given] if isinstance(given, str | os.PathLike) else [item for item in given if item]
    files = [item for item in items if isinstance(item, str | os.PathLike)]
    if len(files) == len(items):
        return [files]
    return [[item] if isinstance(item, str | os.PathLike) else list(item) for item in items]


def require_files(paths: Sequence[Path]) -> None:
    """Raise one error that names all the files that cannot be read."""
    problems = []
    for path in paths:
        try:
            require_file(path)
        except DataError as error:
            problems.append(str(error))
    if problems:
        raise DataError(" ".join(problems))


def require_distinct(haplotypes: Sequence[HaplotypeMeta], reference_name: str) -> None:
    """Refuse a sample and haplotype that occurs twice."""
    seen = {(reference_name, 0): "the reference"}
    for meta in haplotypes:
        # "a b" and "a_b" are the same in the graph.
        sample, haplotype = key = written(meta.sample), meta.haplotype
        if key in seen:
            cause = f"sample {sample!r}, haplotype {haplotype}, is also in {seen[key]}"
            raise bad_file(meta.file, cause, "Give each its own name or number in a sheet")
        seen[key] = meta.file


def require_no_warnings(warnings: Sequence[str]) -> None:
    if warnings:
        raise DataError(f"--strict makes a warning an error: {' Also, '.join(warnings)}")
