"""Running a stage's tasks on this machine's cores."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

from haploom.errors import HaploomError
from haploom.workflow.progress import Reporter

_Result = TypeVar("_Result")


def _available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@dataclass(frozen=True)
class Pool:
    threads: int
    reporter: Reporter
    _processes: ProcessPoolExecutor | None

    def run(self, title: str, tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
        """The tasks' results, in their order."""
        with self.reporter.stage(title, len(tasks)) as advance:
            if self._processes is None:
                return [(task(), advance())[0] for task in tasks]
            futures = [self._processes.submit(task) for task in tasks]
            for future in as_completed(futures):
                future.result()
                advance()
            return [future.result() for future in futures]


@contextmanager
def open_pool(threads: int | None, reporter: Reporter) -> Iterator[Pool]:
    threads = threads or _available_cores()
    if threads == 1:
        yield Pool(threads, reporter, None)
        return
    with ProcessPoolExecutor(
        threads, get_context(_start_method()), _leave_interrupts_to_parent
    ) as processes:
        try:
            processes.submit(int)  # Forks now, before a progress bar starts its thread.
            yield Pool(threads, reporter, processes)
        except BaseException as error:
            for process in list(processes._processes.values()):
                process.kill()
            if isinstance(error, BrokenProcessPool):
                raise HaploomError(
                    "a worker process died, most likely for lack of memory. "
                    "Run again with fewer --threads or a smaller --shard-size."
                ) from None
            raise


def _start_method() -> str:
    """A fork saves a second of imports, but would inherit the locks of other threads."""
    tasks = Path("/proc/self/task")
    return "fork" if tasks.is_dir() and len(list(tasks.iterdir())) == 1 else "spawn"


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
