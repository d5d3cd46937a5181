"""Giving freed memory back to the system."""

import ctypes
from contextlib import suppress


def release_freed_memory() -> None:
    """The GNU C library keeps what was freed, which would count against each forked worker too."""
    with suppress(AttributeError, OSError):  # Other C libraries have no such function.
        ctypes.CDLL(None).malloc_trim(0)
