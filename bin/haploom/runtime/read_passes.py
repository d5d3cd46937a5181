"""A command's passes over its reads, with their progress shown."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from haploom.core.spool import add_to_spool, read_spool
from haploom.formats.reads.lanes import ReadSource
from haploom.formats.reads.read_batches import Reads
from haploom.runtime.progress import Reporter


@dataclass(frozen=True)
class ReadStreams:
    source: ReadSource
    reporter: Reporter
    # For a command that makes several passes: where the first one keeps what it reads from pipes.
    spool: Path | None = None

    def stream(self, title: str) -> Iterator[Reads]:
        with self.reporter.stream(title) as advance:
            for reads in self._batches():
                yield reads
                advance(len(reads))

    def _batches(self) -> Iterator[Reads]:
        if self.spool and self.spool.exists():
            yield from map(Reads.from_bundle, read_spool(self.spool))
            return
        for reads in self.source.batches():
            if self.spool and self.source.has_pipe:
                add_to_spool(self.spool, reads.as_bundle().packed())
            yield reads
