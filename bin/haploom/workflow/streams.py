"""Reads that a command goes through several times, with its progress shown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from haploom.formats.reads import Reads, read_batches
from haploom.workflow.progress import Reporter


@dataclass(frozen=True)
class ReadStreams:
    files: Sequence[Path]
    reporter: Reporter

    @property
    def paired(self) -> bool:
        return len(self.files) == 2

    def stream(self, title: str) -> Iterator[Reads]:
        with self.reporter.stream(title) as advance:
            for reads in read_batches(self.files):
                yield reads
                advance(len(reads))
