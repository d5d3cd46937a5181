"""Running the tasks of stages on this machine's cores.

A stage is started, and later waited for. The tasks of the stage that is waited for go first. A core
that they leave idle takes a task of another stage that has been started.
"""

import os
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass, field
from multiprocessing import get_context, parent_process
from threading import Thread
from typing import Any, Generic, TypeVar

from haploom.core.errors import KilledError
from haploom.runtime.checkpoints import Checkpoints
from haploom.runtime.machine import can_fork, cores
from haploom.runtime.progress import Reporter

_Result = TypeVar("_Result")


@dataclass(eq=False)
class Stage(Generic[_Result]):
    title: str
    size: int
    # These two are by the tasks' numbers. A task that is running is in neither.
    waiting: dict[int, Callable[[], _Result]]
    results: dict[int, _Result]
    kept: int  # The number of results that an earlier run has left.
    after: Sequence["Stage[Any]"]
    was_waited_for: bool = False

    @property
    def is_done(self) -> bool:
        return len(self.results) == self.size

    @property
    def can_go_on(self) -> bool:
        return bool(self.waiting) and all(stage.is_done for stage in self.after)


@dataclass(frozen=True)
class Pool:
    threads: int
    reporter: Reporter
    _processes: ProcessPoolExecutor | None
    _checkpoints: Checkpoints | None
    # By title: what the stage's tasks have taken together.
    seconds: dict[str, float] = field(default_factory=dict)
    _stages: list[Stage[Any]] = field(default_factory=list)
    _running: dict[Future[tuple[Any, float]], tuple[Stage[Any], int]] = field(default_factory=dict)

    @property
    def titles(self) -> set[str]:
        """Those of the stages that have been started."""
        return {stage.title for stage in self._stages}

    def run(self, title: str, tasks: Sequence[Callable[[], _Result]]) -> list[_Result]:
        return self.wait(self.start(title, tasks))

    def start(
        self, title: str, tasks: Sequence[Callable[[], _Result]], after: Sequence[Stage[Any]] = ()
    ) -> Stage[_Result]:
        """Queue the tasks that no earlier run has finished, to run once `after` are done."""
        results = self._checkpoints.results(title) if self._checkpoints else {}
        waiting = {number: task for number, task in enumerate(tasks) if number not in results}
        self._stages.append(Stage(title, len(tasks), waiting, results, len(results), after))
        return self._stages[-1]

    def wait(self, stage: Stage[_Result]) -> list[_Result]:
        """Return a stage's results in order."""
        for earlier in stage.after:
            if not earlier.was_waited_for:
                self.wait(earlier)
        stage.was_waited_for = True
        with self.reporter.stage(stage.title, stage.size - stage.kept, stage.kept) as advance:
            shown = stage.kept
            while shown < stage.size:
                if shown < len(stage.results):
                    advance()
                    shown += 1
                else:
                    self._finish_a_task(stage)
        return [stage.results[number] for number in range(stage.size)]

    def _finish_a_task(self, foremost: Stage[Any]) -> None:
        if self._processes is None:
            number = next(iter(foremost.waiting))
            self._record(foremost, number, *_timed(foremost.waiting.pop(number)))
            return
        for stage in [foremost, *self._stages]:
            while len(self._running) < self.threads and stage.can_go_on:
                number = next(iter(stage.waiting))
                future = self._processes.submit(_timed, stage.waiting.pop(number))
                self._running[future] = stage, number
        finished, _ = wait(self._running, return_when=FIRST_COMPLETED)
        for future in finished:
            self._record(*self._running.pop(future), *future.result())

    def _record(self, stage: Stage[_Result], number: int, result: _Result, seconds: float) -> None:
        stage.results[number] = result
        self.seconds[stage.title] = self.seconds.get(stage.title, 0) + seconds
        if self._checkpoints:
            self._checkpoints.save(stage.title, number, result)


def _timed(task: Callable[[], _Result]) -> tuple[_Result, float]:
    began = time.monotonic()
    return task(), time.monotonic() - began


@contextmanager
def open_pool(
    threads: int | None, reporter: Reporter, checkpoints: Checkpoints | None = None
) -> Iterator[Pool]:
    threads = cores(threads)
    if threads == 1:
        yield Pool(threads, reporter, None, checkpoints)
        return
    context = get_context("fork" if can_fork() else "spawn")
    with ProcessPoolExecutor(threads, context, _follow_parent) as processes:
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


def _follow_parent() -> None:
    """Make this worker leave Ctrl-C to its parent, and exit when the parent does."""

    def exit_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    Thread(target=exit_with_parent, daemon=True).start()
