"""Expected failures. Each message is one line: the file or value, the cause, the remedy."""

import errno
from os import PathLike

# Those of a full disk, of a quota, and of a limit on a file's size.
NO_ROOM_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_NAMES_SHOWN = 3


class HaploomError(Exception):
    """A failure that the user can remedy."""


class UsageError(HaploomError):
    """A wrong call: exit status 2."""


class DataError(HaploomError):
    """Bad data: exit status 1."""


class SelfCheckError(DataError):
    """A build's results failed the build's own check: a fault in Haploom. Internal.

    It is a `DataError` only because callers have always caught it as one.
    """


class KilledError(HaploomError):
    """A program or a worker was killed or ran out of memory, so another attempt may succeed."""


def bad_file(path: str | PathLike[str], cause: str, remedy: str) -> DataError:
    return DataError(f"{path}: {cause}. {remedy}.")


def require_known_version(path: str | PathLike[str], found: int, known: int) -> None:
    """Refuse a file that a later release of Haploom wrote."""
    if found > known:
        cause = f"it has format version {found}, and this Haploom knows {known}"
        raise bad_file(path, cause, "Upgrade Haploom")


def some_of(names: list[str], shown: int = _NAMES_SHOWN) -> str:
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + more
