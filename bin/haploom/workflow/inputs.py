"""What is checked before any work starts."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from haploom.errors import DataError, HaploomError, bad_file
from haploom.formats.inputs import require_file
from haploom.formats.sheet import Assembly
from haploom.settings import Settings


def require_programs(settings: Settings) -> None:
    needed = [settings.aligner, settings.window_aligner]
    missing = [name for name in ("bwa", "mafft") if name in needed and not shutil.which(name)]
    if missing:
        raise HaploomError(
            f"{' and '.join(missing)}: needed by these settings, but not on the PATH. "
            f"Install with `apt-get install {' '.join(missing)}`, or use --preset fast."
        )


def locate(assembly: Assembly, folder: Path) -> Path:
    """A sheet's paths are relative to its folder. One written on Windows may use backslashes."""
    path = folder / assembly.fasta
    return (
        path
        if "\\" not in assembly.fasta or path.exists()
        else folder / assembly.fasta.replace("\\", "/")
    )


def require_files(paths: Sequence[Path]) -> None:
    """One error names all that cannot be read."""
    problems = []
    for path in paths:
        try:
            require_file(path)
        except DataError as error:
            problems.append(str(error))
    if problems:
        raise DataError(" ".join(problems))


def require_distinct(haplotypes: Sequence[dict[str, object]]) -> None:
    seen: dict[tuple[object, object], object] = {}
    for meta in haplotypes:
        key = meta["sample"], meta["haplotype"]
        if key in seen:
            cause = f"sample {key[0]!r}, haplotype {key[1]}, is also in {seen[key]}"
            raise bad_file(str(meta["file"]), cause, "Give each its own name or number in a sheet")
        seen[key] = meta["file"]
