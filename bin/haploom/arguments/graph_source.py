"""The graph that a command was given, as a folder or a GFA file, and its indexes."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Self, TypeVar

from haploom.core.errors import UsageError, bad_file
from haploom.core.kernels.cache import cache_root
from haploom.core.seals import has_broken_seal
from haploom.core.texts import Texts
from haploom.formats.files.input_files import require_file
from haploom.formats.genomes.fasta import fasta_records, without_ambiguity
from haploom.graph.gfa_files import read_graph
from haploom.graph.sequence_graph import SequenceGraph
from haploom.mapping.graph_index import GraphIndex, StoredIndex
from haploom.results.built_graph import read_built_graph
from haploom.results.folder import GRAPH, REFERENCE_FASTA, SV_GRAPH, Folder
from haploom.runtime.progress import Reporter

_Index = TypeVar("_Index", bound=StoredIndex)


def mapping_index(graph: SequenceGraph, file: Path, reference: str | None = None) -> GraphIndex:
    """Index a graph that was read from `file`, and refuse one that has nothing to map to."""
    index = GraphIndex.build(graph, reference)
    if not len(index.seeds.entries):
        raise bad_file(
            file, "its segments have no sequence to map to", "Give the GFA file with sequences"
        )
    return index


@dataclass(frozen=True)
class GraphSource:
    file: Path
    folder: Folder | None
    is_fasta: bool = False

    @classmethod
    def open(cls, path: Path, which: str = "full") -> Self:
        if which not in ("full", "sv"):
            raise UsageError(f"--graph {which}: unknown. Choose full or sv.")
        if not path.is_dir():
            require_file(path)
            return cls(path, None)
        folder = Folder.open(path)
        return cls(folder.file(SV_GRAPH if which == "sv" else GRAPH), folder)

    @property
    def reference_fasta(self) -> Path | None:
        """A build's reference, against which a CRAM file of reads may have been compressed."""
        if self.folder and (self.folder.path / REFERENCE_FASTA).is_file():
            return self.folder.path / REFERENCE_FASTA
        return None

    @classmethod
    def of_decoy(cls, fasta: Path) -> Self:
        require_file(fasta)
        return cls(fasta, None, is_fasta=True)

    def read(self) -> SequenceGraph:
        if self.is_fasta:
            sequences = (b"".join(chunks) for _, chunks in fasta_records(self.file))
            return SequenceGraph(Texts.of(map(without_ambiguity, sequences)))
        if self.folder and self.file.name == GRAPH:
            return read_built_graph(self.folder, packed=True)
        return read_graph(self.file)

    def index(self, path: Path | None, reference: str | None, reporter: Reporter) -> GraphIndex:
        def build() -> GraphIndex:
            return mapping_index(self.read(), self.file, reference).of_file(self.file)

        return cached_index(GraphIndex, self.file, build, reporter, path, reference)


def cached_index(
    kind: type[_Index],
    graph: Path,
    build: Callable[[], _Index],
    reporter: Reporter,
    path: Path | None = None,
    reference: str | None = None,
) -> _Index:
    """Open the index at `path` or a usual place, or make it if none is whole and up to date."""
    places = [path] if path else _usual_places(graph, kind.SUFFIX)
    for place in places:
        if index := kind.cached(place, graph, reference):
            return index
    if path and path.exists() and not has_broken_seal(path):
        kind.open(path)  # It refuses a file that is no index, which must not be replaced.
    with reporter.stage("Index graph", tasks=1, kept=0) as advance:
        index = build()
        if kept := _keep(index, places, reporter):
            # The file takes less memory, but another run may have replaced it already.
            index = kind.cached(kept, graph, reference) or index
        advance()
    return index


def _keep(index: StoredIndex, places: list[Path], reporter: Reporter) -> Path | None:
    """Write an index to the first place that takes it. The run can go on without that."""
    for place in places:
        if not os.access(place.parent, os.W_OK):
            continue
        try:
            index.write(place)
        except OSError as error:
            reporter.warn(f"{place.parent}: {error.strerror}, so the index is not kept there.")
        else:
            reporter.say(f"The index is kept in {place}.")
            return place
    return None


def _usual_places(graph: Path, suffix: str) -> list[Path]:
    """Where an index is kept: beside the graph, or in the cache if that folder is read-only."""
    places = [graph.with_name(graph.name + suffix)]
    if cache := cache_root():
        digest = hashlib.sha256(os.fsencode(graph.resolve())).hexdigest()[:16]
        places.append(cache / f"{digest}{suffix}")
    return places
