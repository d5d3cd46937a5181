"""Running a stage's tasks on this machine's cores."""

import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from multiprocessing import get_context, parent_process
from pathlib import Path
from threading import Thread
from typing import TypeVar

from haploom.errors import KilledError
from haploom.workflow.checkpoints import Checkpoints
from haploom.workflow.progress import Reporter

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Pool:
    threads: int
    reporter: Reporter
    _processes: ProcessPoolExecutor | None
    _checkpoints: Checkpoints | None
    seconds: dict[str, float] = field(default_factory=dict)

    def run(self, title: str, tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
        """Run the tasks that no earlier run has finished, and return all results in order."""
        results = self._checkpoints.results(title) if self._checkpoints else {}
        pending = {number: task for number, task in enumerate(tasks) if number not in results}
        began = time.monotonic()
        with self.reporter.stage(title, len(pending), len(results)) as advance:
            for number, result in self._finished(pending):
                results[number] = result
                if self._checkpoints:
                    self._checkpoints.save(title, number, result)
                advance()
        self.seconds[title] = time.monotonic() - began
        return [results[number] for number in range(len(tasks))]

    def _finished(self, tasks: dict[int, Callable[[], _Result]]) -> Iterator[tuple[int, _Result]]:
        if self._processes is None:
            return ((number, task()) for number, task in tasks.items())
        futures = {self._processes.submit(task): number for number, task in tasks.items()}
        return ((futures[future], future.result()) for future in as_completed(futures))


@contextmanager
def open_pool(
    threads: int | None, reporter: Reporter, checkpoints: Checkpoints | None = None
) -> Iterator[Pool]:
    threads = cores(threads)
    if threads == 1:
        yield Pool(threads, reporter, None, checkpoints)
        return
    with ProcessPoolExecutor(threads, get_context(_start_method()), _follow_parent) as processes:
        try:
            processes.submit(int)  # Forks now, before a progress bar starts its thread.
            yield Pool(threads, reporter, processes, checkpoints)
        except BaseException as error:
            for process in list(processes._processes.values()):
                process.kill()
            if isinstance(error, BrokenProcessPool):
                raise KilledError(
                    "a worker process was killed, most likely for lack of memory. "
                    "Run the same command again to go on, if need be with fewer --threads."
                ) from None
            raise


def cores(threads: int | None) -> int:
    """The number of cores to use: `threads`, or else all that this process may run on."""
    if threads:
        return threads
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _start_method() -> str:
    """Fork, which saves a second of imports, unless it would inherit other threads' locks."""
    tasks = Path("/proc/self/task")
    return "fork" if tasks.is_dir() and len(list(tasks.iterdir())) == 1 else "spawn"


def _follow_parent() -> None:
    """Make this worker leave Ctrl-C to its parent, and exit when the parent does."""

    def exit_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=exit_with_parent, daemon=True).start()
