"""Progress on standard error: bars on a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


class Reporter:
    def __init__(self, quiet: bool) -> None:
        self._console = None
        if sys.stderr and sys.stderr.isatty():
            from rich.console import Console  # A log needs none of it, and it is slow to import.

            self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._quiet = quiet

    def say(self, text: str) -> None:
        if not self._quiet:
            self._print(text)

    def warn(self, text: str) -> None:
        self._print(f"WARNING: {text}", style="bold yellow")

    def _print(self, text: str, style: str | None = None) -> None:
        if self._console:
            self._console.print(text, style=style, emoji=False)
        elif sys.stderr:
            print(text, file=sys.stderr, flush=True)

    @contextmanager
    def stage(self, title: str, tasks: int, kept: int) -> Iterator[Callable[[], None]]:
        """Show a stage with `tasks` to do, and `kept` that an earlier run has done.

        Gives the function to call after each task.
        """
        opening = f"{tasks} to do"
        if kept:
            opening += f", {kept} kept from an earlier run"
        with self._progress(title, opening, done=kept, total=kept + tasks) as advance:
            yield lambda: advance(1)

    @contextmanager
    def stream(self, title: str) -> Iterator[Callable[[int], None]]:
        """Show a pass over reads, whose number is not known.

        Gives the function to call with the size of each batch.
        """
        with self._progress(title, "started", done=0, total=None) as advance:
            yield advance

    @contextmanager
    def _progress(
        self, title: str, opening: str, done: int, total: int | None
    ) -> Iterator[Callable[[int], None]]:
        if self._quiet or not self._console or not self._console.is_terminal:
            began = time.monotonic()
            self.say(f"{title}: {opening}")
            yield lambda _: None
            self.say(f"{title}: done in {time.monotonic() - began:.1f} s")
            return
        from rich.progress import (
            BarColumn,
            MofNCompleteColumn,
            Progress,
            TextColumn,
            TimeElapsedColumn,
        )

        counter = TextColumn("{task.completed:,} reads") if total is None else MofNCompleteColumn()
        columns = TextColumn(f"{title:<28}"), BarColumn(), counter, TimeElapsedColumn()
        with Progress(*columns, console=self._console) as progress:
            bar = progress.add_task(title, total=total, completed=done)
            yield lambda count: progress.advance(bar, count)
