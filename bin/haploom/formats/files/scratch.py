"""Temporary folders, and telling which folder's disk is full."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

from haploom.core.errors import NO_ROOM_ERRORS, UsageError

_LEAST_FREE_BYTES = 1 << 16


@contextmanager
def scratch_folder(parent: Path | None = None) -> Iterator[Path]:
    """Give a folder in `parent`, or else in TMPDIR, which is removed when the block ends."""
    parent = parent or Path(gettempdir())
    with (
        naming_full_disk(parent),
        TemporaryDirectory(dir=parent, prefix=".haploom-") as name,
        naming_full_disk(parent),  # It must look before the removal frees the space.
    ):
        yield Path(name)


@contextmanager
def naming_full_disk(folder: Path) -> Iterator[None]:
    """If the block fails because `folder` has no room, raise an `OSError` that names it.

    A failed write does not say to which file it was. And libraries in C report it in many ways, or
    only when the file is read again.
    """
    try:
        yield
    except UsageError:
        raise
    except Exception as error:
        number = error.errno if isinstance(error, OSError) else None
        if _names_a_folder(error):
            raise
        if number in NO_ROOM_ERRORS and number != errno.ENOSPC:  # A quota or a limit of size.
            raise OSError(number, os.strerror(number), str(folder)) from None
        if folder.is_dir() and _is_full(folder):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(folder)) from None
        raise


def _names_a_folder(error: Exception) -> bool:
    """Tell whether an inner block has named a folder already, and that is not a temporary one."""
    if not (isinstance(error, OSError) and error.errno in NO_ROOM_ERRORS and error.filename):
        return False
    path = Path(os.fsdecode(error.filename))
    return path.is_dir() and not any(part.startswith(".haploom-") for part in path.parts)


def _is_full(folder: Path) -> bool:
    status = os.statvfs(folder)
    has_no_inodes = status.f_files > 0 and status.f_favail == 0
    usage = shutil.disk_usage(folder)
    return has_no_inodes or usage.free < min(usage.total, _LEAST_FREE_BYTES)
