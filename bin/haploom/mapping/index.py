"""A graph's mapping index, and its file."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from haploom.arrays import Ints
from haploom.formats.bundle import Bundle, read_stored, write_bundle
from haploom.formats.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import stable_coordinates
from haploom.mapping.cover import covering_walks
from haploom.mapping.seeds import Seeds, collect_seeds
from haploom.mapping.strands import Strands, strands_of

INDEX_VERSION = 1
_KIND = "mapping index"


@dataclass(frozen=True)
class GraphIndex:
    """All that mapping and its outputs need of a graph, so the graph itself is not read again."""

    _bundle: Bundle

    @classmethod
    def build(cls, graph: SequenceGraph, reference: str | None = None) -> Self:
        stable, strands = stable_coordinates(graph, reference), strands_of(graph)
        seeds = collect_seeds(strands, covering_walks(strands, stable.walks))
        names, own = graph.names or Texts.of([]), stable.walks[: stable.reference_walks]
        numbers = {name: number for number, name in enumerate(stable.names)}
        # A row for each step of the reference: the step, its sequence, and its offset there.
        steps = [
            np.column_stack(
                [w.steps, np.full(len(w.steps), numbers[w.contig]), w.start + graph.starts(w.steps)]
            )
            for w in own
        ]
        meta = {
            "kind": _KIND,
            "format_version": INDEX_VERSION,
            "reference": reference,
            "seeds": seeds[:3],
            "stable_names": stable.names,
            "reference_sequences": stable.reference_sequences,
        }
        arrays: dict[str, Any] = {
            **strands._asdict(),
            "entries": seeds.entries,
            "entry_buckets": seeds.buckets,
            "names": names.data,
            "name_offsets": names.offsets,
            "stable_lengths": stable.lengths,
            "stable_places": stable.places,
            "reference_steps": np.concatenate([np.zeros((0, 3), np.int64), *steps]),
        }
        return cls(Bundle(meta, arrays))

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_stored(path, _KIND, INDEX_VERSION, "Delete it, or give another --index"))

    def write(self, path: Path, source: Path) -> None:
        """Under another name first, as other runs may be reading it, or writing it too."""
        partial = path.with_name(f".{path.name}.{os.urandom(4).hex()}.partial")
        meta = {**self._bundle.meta, "stamp": _stamp(source), "sha256": _digest(source)}
        try:
            write_bundle(partial, meta, **self._bundle.arrays)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)

    def is_of(self, source: Path, reference: str | None) -> bool:
        meta = self._bundle.meta
        same = meta["stamp"] == _stamp(source) or meta["sha256"] == _digest(source)
        return bool(same and meta["reference"] == reference)

    @property
    def strands(self) -> Strands:
        return Strands(*(self._bundle[name] for name in Strands._fields))

    @property
    def seeds(self) -> Seeds:
        k, position_bits, bucket_bits = self._bundle.meta["seeds"]
        return Seeds(
            k, position_bits, bucket_bits, self._bundle["entries"], self._bundle["entry_buckets"]
        )

    @property
    def segment_names(self) -> Texts:
        """Empty if segments are named by their numbers."""
        return Texts(self._bundle["names"], self._bundle["name_offsets"])

    @property
    def stable_names(self) -> list[str]:
        return list(self._bundle.meta["stable_names"])

    @property
    def stable_lengths(self) -> Ints:
        return self._bundle["stable_lengths"]

    @property
    def stable_places(self) -> Ints:
        return self._bundle["stable_places"]

    @property
    def reference_sequences(self) -> int:
        return int(self._bundle.meta["reference_sequences"])

    @property
    def reference_steps(self) -> Ints:
        return self._bundle["reference_steps"]


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
