"""A graph's mapping index, and its file.

The index holds the graph's bases and links (`strands.py`), its seeds (`seed_table.py`), and the
names and stable coordinates that the outputs use. It is stored as a bundle, which is memory-mapped.
"""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.bundle import Bundle, read_cached, read_stored
from haploom.core.texts import Texts
from haploom.formats.files.output_files import replacing
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import Stable, stable_coordinates
from haploom.mapping.cover import covering_walks
from haploom.mapping.seed_table import Seeds, collect_seeds
from haploom.mapping.strands import Strands, strands_of

INDEX_VERSION = 1
_KIND = "mapping index"


@dataclass(frozen=True)
class GraphIndex:
    """All that mapping and its outputs need of a graph, so the graph itself is not read again."""

    bundle: Bundle

    @classmethod
    def build(cls, graph: SequenceGraph, reference: str | None = None) -> Self:
        """Index a graph. `reference` names the sample, haplotype or path that is its reference."""
        stable = stable_coordinates(graph, reference)
        strands = strands_of(graph)
        seeds = collect_seeds(strands, covering_walks(strands, stable.walks))
        segment_names = graph.names or Texts.of([])
        meta = {
            "kind": _KIND,
            "format_version": INDEX_VERSION,
            "reference": reference,
            "seeds": (seeds.k, seeds.position_bits, seeds.bucket_bits),
            "stable_names": stable.names,
            "reference_sequences": stable.reference_sequences,
        }
        arrays: dict[str, Any] = {
            **strands._asdict(),
            "entries": seeds.entries,
            "entry_buckets": seeds.buckets,
            "names": segment_names.data,
            "name_offsets": segment_names.offsets,
            "stable_lengths": stable.lengths,
            "stable_places": stable.places,
            "reference_steps": _reference_steps(graph, stable),
        }
        return cls(Bundle(meta, arrays))

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_stored(path, _KIND, INDEX_VERSION, "Delete it, or give another --index"))

    @classmethod
    def cached(cls, path: Path) -> Self | None:
        bundle = read_cached(path, _KIND, INDEX_VERSION)
        return None if bundle is None else cls(bundle)

    def write(self, path: Path, source: Path) -> None:
        """Store the index, with what `is_of` needs to recognise `source`, the graph's file.

        The file appears all at once, as other runs may be reading it, or writing it too.
        """
        with replacing(path) as partial:
            (self.bundle | Bundle(fingerprint(source), {})).write(partial)

    def is_of(self, source: Path, reference: str | None) -> bool:
        """Tell whether a stored index was made from this graph file, with this reference."""
        meta = self.bundle.meta
        return has_fingerprint(source, meta) and meta["reference"] == reference

    @property
    def strands(self) -> Strands:
        return Strands(*(self.bundle[name] for name in Strands._fields))

    @property
    def seeds(self) -> Seeds:
        k, position_bits, bucket_bits = self.bundle.meta["seeds"]
        return Seeds(
            k, position_bits, bucket_bits, self.bundle["entries"], self.bundle["entry_buckets"]
        )

    @property
    def segment_names(self) -> Texts:
        """The name of each segment, or no names at all if segments are named by their numbers."""
        return Texts(self.bundle["names"], self.bundle["name_offsets"])

    @property
    def stable_names(self) -> list[str]:
        """The sequences that stable coordinates lie on. The reference's come first."""
        return list(self.bundle.meta["stable_names"])

    @property
    def stable_lengths(self) -> Ints:
        """The length of each sequence in `stable_names`."""
        return self.bundle["stable_lengths"]

    @property
    def stable_places(self) -> Ints:
        """Where each segment lies on those sequences, as in `Stable.places`."""
        return self.bundle["stable_places"]

    @property
    def reference_sequences(self) -> int:
        """How many of `stable_names` are the reference's."""
        return int(self.bundle.meta["reference_sequences"])

    @property
    def reference_steps(self) -> Ints:
        """A row for each step of the reference: the step, its sequence, and its offset there."""
        return self.bundle["reference_steps"]


def _reference_steps(graph: SequenceGraph, stable: Stable) -> Ints:
    sequence_numbers = {name: number for number, name in enumerate(stable.names)}
    tables = [np.zeros((0, 3), np.int64)]  # A graph may have no reference.
    for walk in stable.walks[: stable.reference_walks]:
        sequences = np.full(len(walk.steps), sequence_numbers[walk.contig])
        offsets = walk.start + graph.starts(walk.steps)
        tables.append(np.column_stack([walk.steps, sequences, offsets]))
    return np.concatenate(tables)


def fingerprint(graph: Path) -> dict[str, Any]:
    """Describe a graph's file, so that an index can tell later whether it has changed."""
    return {"stamp": _stamp(graph), "sha256": _digest(graph)}


def has_fingerprint(graph: Path, meta: dict[str, Any]) -> bool:
    """The file is read and hashed only if its size or times have changed."""
    return bool(meta["stamp"] == _stamp(graph) or meta["sha256"] == _digest(graph))


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
