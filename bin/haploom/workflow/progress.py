"""Progress on standard error: bars on a terminal, plain lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn


class Reporter:
    def __init__(self, quiet: bool) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._quiet = quiet

    def say(self, text: str) -> None:
        if not self._quiet:
            self._console.print(text, emoji=False)

    def warn(self, text: str) -> None:
        self._console.print(f"WARNING: {text}", style="bold yellow", emoji=False)

    @contextmanager
    def stage(self, title: str, tasks: int, kept: int) -> Iterator[Callable[[], None]]:
        """Gives the function to call after each task."""
        began = time.monotonic()
        if self._console.is_terminal and not self._quiet:
            columns = TextColumn(f"{title:<22}"), BarColumn(), MofNCompleteColumn()
            with Progress(*columns, TimeElapsedColumn(), console=self._console) as progress:
                bar = progress.add_task(title, total=kept + tasks, completed=kept)
                yield lambda: progress.advance(bar)
        else:
            self.say(f"{title}: {tasks} to do" + f", {kept} kept from an earlier run" * bool(kept))
            yield lambda: None
            self.say(f"{title}: done in {time.monotonic() - began:.1f} s")

    @contextmanager
    def stream(self, title: str) -> Iterator[Callable[[int], None]]:
        """For reads, whose number is not known. Gives the function to call with each batch's."""
        began = time.monotonic()
        if self._console.is_terminal and not self._quiet:
            columns = (
                TextColumn(f"{title:<22}"),
                BarColumn(),
                TextColumn("{task.completed:,} reads"),
            )
            with Progress(*columns, TimeElapsedColumn(), console=self._console) as progress:
                bar = progress.add_task(title, total=None)
                yield lambda count: progress.advance(bar, count)
        else:
            self.say(f"{title}: started")
            yield lambda _: None
            self.say(f"{title}: done in {time.monotonic() - began:.1f} s")
