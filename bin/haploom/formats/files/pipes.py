"""Reading from pipes, which cannot be rewound and must not be kept waiting."""

import io
import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from queue import Queue
from threading import Event, Thread
from typing import Any, BinaryIO, TypeVar

from haploom.formats.files.end_marks import TAIL_SIZE

_Item = TypeVar("_Item")

STANDARD_INPUT = Path("-")
_END = object()


def is_pipe(path: Path) -> bool:
    """Tell whether a path can be read only once: a named pipe, `<(command)`, or `-`."""
    return path == STANDARD_INPUT or path.is_fifo() or path.is_char_device() or path.is_socket()


def is_unnamed_pipe(path: Path) -> bool:
    """Tell whether a path is one that the shell made up, such as /dev/fd/63."""
    return is_pipe(path) and (path == STANDARD_INPUT or path.parts[1:2] in [("dev",), ("proc",)])


class Rewound(io.RawIOBase):
    """A stream whose `head` has been read already, as it was before that.

    It keeps the last bytes that were read as `tail`.
    """

    def __init__(self, head: bytes, rest: BinaryIO) -> None:
        self.tail = b""
        self._head = io.BytesIO(head)
        self._rest = rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._rest.read(len(buffer))
        buffer[: len(data)] = data
        self.tail = (self.tail + data[-TAIL_SIZE:])[-TAIL_SIZE:]
        return len(data)


@contextmanager
def as_system_pipe(stream: BinaryIO) -> Iterator[BinaryIO]:
    """Pass a Python stream through a real pipe, from which a C library can read it."""
    read_end, write_end = os.pipe()

    def feed() -> None:
        with suppress(OSError, ValueError), os.fdopen(write_end, "wb") as out:
            shutil.copyfileobj(stream, out)

    feeder = Thread(target=feed, daemon=True)
    feeder.start()
    with os.fdopen(read_end, "rb") as pipe:
        yield pipe
    feeder.join()


def read_ahead(items: Iterable[_Item], depth: int) -> Iterator[_Item]:
    """Start at once to draw up to `depth` items ahead, on another thread.

    One program may write to two pipes in turn. It stalls unless both are read at the same time.
    """
    queue: Queue[Any] = Queue(depth)
    is_abandoned = Event()

    def draw() -> None:
        try:
            for item in items:
                queue.put(item)
                if is_abandoned.is_set():
                    return
            queue.put(_END)
        except BaseException as error:
            queue.put(error)

    def drawn() -> Iterator[_Item]:
        try:
            while (item := queue.get()) is not _END:
                if isinstance(item, BaseException):
                    raise item
                yield item
            thread.join()
        finally:
            is_abandoned.set()
            while not queue.empty():  # The thread may be waiting for room.
                queue.get()

    thread = Thread(target=draw, daemon=True)
    thread.start()
    return drawn()
