"""A graph's mapping index, and its file.

The index holds the graph's bases and links (`strands.py`), its seeds (`seed_table.py`), and the
names and stable coordinates that the outputs use. It is stored as a bundle, which is memory-mapped.
"""

import hashlib
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.bundle import Bundle, Format, read_cached, read_stored
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.formats.files.output_files import replacing
from haploom.graph.sequence_graph import SequenceGraph
from haploom.graph.stable import Stable, stable_coordinates
from haploom.mapping.cover import covering_walks
from haploom.mapping.seed_table import Seeds, collect_seeds
from haploom.mapping.strands import Strands, strands_of


@dataclass(frozen=True)
class _IndexMeta:
    reference: str | None
    seeds: tuple[int, int, int]  # The first fields of `Seeds`.
    stable_names: list[str]
    reference_sequences: int


@dataclass(frozen=True)
class _Fingerprint:
    stamp: list[int]
    sha256: str


@dataclass(frozen=True)
class StoredIndex:
    """A mapping index, or one that extends it, as a file that is kept between runs."""

    KIND: ClassVar[str]
    VERSION: ClassVar[int]
    SUFFIX: ClassVar[str]
    REMEDY: ClassVar[str]
    bundle: Bundle

    @classmethod
    def marked(cls, bundle: Bundle) -> Self:
        """Make an index of this kind. The mark comes first in the meta, and replaces any other."""
        mark = Bundle(unparsed(Format(cls.KIND, cls.VERSION)), {})
        return cls(mark | bundle | mark)

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_stored(path, cls.KIND, cls.VERSION, cls.REMEDY))

    @classmethod
    def cached(cls, path: Path, graph: Path, reference: str | None) -> Self | None:
        """Open an index if it is whole, of this format, and of this graph file and reference."""
        bundle = read_cached(path, cls.KIND, cls.VERSION)
        if bundle is None or bundle.meta_as(Format).format_version != cls.VERSION:
            return None
        stored = bundle.meta_as(_Fingerprint)
        # The graph is read and hashed only if its size or times have changed.
        is_same = stored.stamp == _stamp(graph) or stored.sha256 == _digest(graph)
        index = cls(bundle)
        return index if is_same and index._meta.reference == reference else None

    def of_file(self, graph: Path) -> Self:
        """Add a fingerprint of the graph's file, by which `cached` notices that it has changed."""
        fingerprint = _Fingerprint(_stamp(graph), _digest(graph))
        return type(self)(self.bundle | Bundle(unparsed(fingerprint), {}))

    def write(self, path: Path) -> None:
        """The file appears all at once, as other runs may be reading it, or writing it too."""
        with replacing(path) as partial:
            self.bundle.write(partial)

    @cached_property
    def _meta(self) -> _IndexMeta:
        return self.bundle.meta_as(_IndexMeta)


class GraphIndex(StoredIndex):
    """All that mapping and its outputs need of a graph, so the graph itself is not read again."""

    KIND = "mapping index"
    VERSION = 1
    SUFFIX = ".hli"
    REMEDY = "Delete it, or give another --index"

    @classmethod
    def build(cls, graph: SequenceGraph, reference: str | None = None) -> Self:
        """Index a graph. `reference` names the sample, haplotype or path that is its reference."""
        stable = stable_coordinates(graph, reference)
        strands = strands_of(graph)
        seeds = collect_seeds(strands, covering_walks(strands, stable.walks))
        segment_names = graph.names or Texts.of([])
        seed_sizes = seeds.k, seeds.position_bits, seeds.bucket_bits
        meta = _IndexMeta(reference, seed_sizes, stable.names, stable.reference_sequences)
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
        return cls.marked(Bundle(unparsed(meta), arrays))

    @property
    def strands(self) -> Strands:
        return Strands(*(self.bundle[name] for name in Strands._fields))

    @property
    def seeds(self) -> Seeds:
        return Seeds(*self._meta.seeds, self.bundle["entries"], self.bundle["entry_buckets"])

    @property
    def segment_names(self) -> Texts:
        """The name of each segment, or no names at all if segments are named by their numbers."""
        return Texts(self.bundle["names"], self.bundle["name_offsets"])

    @property
    def stable_names(self) -> list[str]:
        """The sequences that stable coordinates lie on. The reference's come first."""
        return self._meta.stable_names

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
        return self._meta.reference_sequences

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


def _stamp(path: Path) -> list[int]:
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, status.st_ctime_ns]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
