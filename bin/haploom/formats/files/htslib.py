"""Keeping htslib quiet and off the network, and its files the same wherever they are made."""

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pysam

# A CRAM file begins with "CRAM", two bytes for its version, and then its ID.
_FILE_ID_OFFSET = len(b"CRAM") + 2
_FILE_ID = b"haploom".ljust(20, b"\0")
_SCHEME = r"[A-Za-z][A-Za-z0-9+.-]*:"
# Colons separate the entries of REF_PATH, but a URL has its own, also before a port, and may have
# them doubled. The group is an entry that has none.
_LOCAL_OR_URL = re.compile(
    rf"\|?(?:URL=)?{_SCHEME}:?//[^/]*[^:]*|URL=[^:]*|[^:]*(?:::[^:]*)+|([^:]+)"
)


def erase_path_from_cram(path: Path) -> None:
    """htslib puts a file's path in its ID, but the bytes must not depend on where it was made."""
    with path.open("r+b") as file:
        file.seek(_FILE_ID_OFFSET)
        file.write(_FILE_ID)


@contextmanager
def silenced() -> Iterator[None]:
    """Stop htslib's own messages. Its failures still raise, and are then worded for the user."""
    verbosity = pysam.set_verbosity(0)
    try:
        yield
    finally:
        pysam.set_verbosity(verbosity)


def open_alignments(source: Any, **options: Any) -> pysam.AlignmentFile:
    """Open SAM, BAM or CRAM to read.

    If its header is damaged, pysam raises, and then prints a traceback as it fails to close it.
    """
    _drop_remote_references()
    hooks = sys.excepthook, sys.unraisablehook
    sys.excepthook = lambda *_: None
    sys.unraisablehook = lambda _: None
    try:
        try:
            return pysam.AlignmentFile(source, **options)
        except (OSError, ValueError, NotImplementedError) as error:
            failure = str(error)
    finally:
        sys.excepthook, sys.unraisablehook = hooks
    raise ValueError(failure)


def _drop_remote_references() -> None:
    """Keep htslib from asking a server for a CRAM file's reference. Local folders stay in use."""
    folders = _LOCAL_OR_URL.findall(os.environ.get("REF_PATH", ""))
    os.environ["REF_PATH"] = ":".join(filter(None, folders)) or os.devnull
    if is_url(os.environ.get("REF_CACHE", "")):
        del os.environ["REF_CACHE"]


def is_url(path: str) -> bool:
    return bool(re.match(_SCHEME, path))
