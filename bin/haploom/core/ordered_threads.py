"""Running tasks on threads, with their results in the order of the tasks."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_Result = TypeVar("_Result")

_TASKS_PER_THREAD = 2


def results_in_order(tasks: Iterable[Callable[[], _Result]], threads: int) -> Iterator[_Result]:
    """Run tasks on threads, drawing them only a little ahead of the results that were taken."""
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[_Result]] = deque()
        for task in tasks:
            running.append(pool.submit(task))
            if len(running) > _TASKS_PER_THREAD * threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
