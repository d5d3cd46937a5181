"""What this process may use of the machine: its CPU quota, and its memory."""

import ctypes
import math
import os
from contextlib import suppress
from pathlib import Path


def cpu_quota(root: Path = Path("/")) -> int | None:
    """Return the number of cores that the quota keeps busy, or None if there is no quota.

    Every group above the process's own may have one too. In a container, only the upper part of
    that path may exist.
    """
    quotas = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            if controllers and "cpu" not in controllers.split(","):
                continue
            own = Path(group.lstrip("/"))
            for folder in own, *own.parents:
                quotas.append(_quota_in(root / "sys/fs/cgroup" / controllers / folder))
    return min(filter(None, quotas), default=None)


def _quota_in(folder: Path) -> int | None:
    """A quota is a time in each period. Version 2 has both in one file, and version 1 in two."""
    for files in ["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]:
        with suppress(OSError, ValueError):  # No limit is "max", or else -1.
            time, period = map(int, " ".join((folder / own).read_text() for own in files).split())
            return math.ceil(time / period) if time > 0 else None
    return None


def release_freed_memory() -> None:
    """The GNU C library keeps what was freed, which would count against each forked worker too."""
    with suppress(AttributeError, OSError):  # Other C libraries have no such function.
        ctypes.CDLL(None).malloc_trim(0)


def cores(threads: int | None) -> int:
    """The number of cores to use: `threads`, or else all that this process may keep busy."""
    if threads:
        return threads
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(count or 1, cpu_quota() or count or 1)


def can_fork() -> bool:
    """Forking saves a second of imports, but a worker would inherit other threads' locks."""
    tasks = Path("/proc/self/task")
    return tasks.is_dir() and len(list(tasks.iterdir())) == 1
