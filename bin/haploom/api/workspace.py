"""The public `Workspace`: a graph, the build that it is from, and the reads brought to it.

The methods check their arguments and hand the work on: questions about the build to `tables.py`,
reads and counts to `datasets.py`, and saving to `storage.py`.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import polars as pl

from haploom.api import storage, tables
from haploom.api.datasets import Evidence, Read
from haploom.api.graph import Graph
from haploom.api.linkage import Linkage
from haploom.arguments.input_paths import AnyPath, list_reads, require_files
from haploom.core.errors import UsageError, bad_file
from haploom.exporting.region_lookup import Region, parse_region
from haploom.graph.sequence_graph import nodes_of
from haploom.kmers.counts import MAX_K
from haploom.lifting.genome_pair import GenomePair
from haploom.lifting.intervals import Lifter
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.visits import map_to_visits
from haploom.results.built_graph import read_built_graph
from haploom.results.folder import Folder
from haploom.results.genomes import find_genome, genomes_of
from haploom.runtime.machine import cores
from haploom.scaffolding.read_links import barcode_links, long_read_links, pair_links

if TYPE_CHECKING:
    from Bio.Align import MultipleSeqAlignment


def open(path: AnyPath) -> "Workspace":
    """Open a finished build, a saved workspace or a GFA file as a `Workspace`.

    `path` is the output folder of a build, a folder that `Workspace.save` wrote to, or the file. A
    build's folder in which a workspace was saved opens as that workspace. Anything else raises
    `DataError`.
    """
    path = Path(path)
    if not path.is_dir():
        return Workspace(Graph.read(path))
    if (path / storage.CONTENTS).exists():
        return _open_saved(path)
    return _open_build(path)


def _open_build(path: Path) -> "Workspace":
    build = Folder.open(path.absolute())
    workspace = Workspace()
    workspace._graph = None
    workspace._build_path = build.path
    workspace._build_digest = storage.build_digest(build)
    return workspace


def _open_saved(path: Path) -> "Workspace":
    saved = storage.open_workspace(path)
    if storage.holds_other_build(path, saved.build_digest):
        cause = "it was saved with an earlier build in this folder"
        remedy = "Move it and workspace/ to a folder of their own"
        raise bad_file(path / storage.CONTENTS, cause, remedy)
    workspace = Workspace(Graph._of(saved.graph, saved.evidence))
    workspace._build_path = saved.build
    workspace._build_digest = saved.build_digest
    return workspace


class Workspace:
    """A graph, together with named read sets, their mappings, and k-mer counts.

    Get one from `haploom.open`, or make one for a graph of your own with `Workspace(graph)`.

    - `haplotypes`, `variants`, `bubbles`, `msa` and `lift` answer from the files of a build. They
      raise `UsageError` in a workspace that has only a graph.
    - `count_kmers`, `add_reads` and `map_reads` add data under a name that you choose. It stays on
      disk, in a temporary folder, and is lost with the workspace unless you `save` that.

    Tables are polars frames. Positions count from 0, and ends are exclusive. But a region is text
    as on the command line: "chr1", or "chr1:101-200", which counts from 1 and includes its end.
    """

    def __init__(self, graph: Graph | None = None) -> None:
        """Make a workspace for `graph`, or for a new, empty graph."""
        # None stands for the graph of a build that has not been read yet.
        self._graph: Graph | None = Graph() if graph is None else graph
        self._evidence: Evidence = self._graph._evidence
        self._build_path: Path | None = None
        self._build_digest: str | None = None
        # It has room for a `lift` there and back.
        self._lifter = lru_cache(maxsize=2)(self._align)

    @property
    def graph(self) -> Graph:
        """The workspace's `Graph`. That of a build is read when it is first asked for."""
        if self._graph is None:
            self._graph = Graph._of(read_built_graph(self._build), self._evidence)
        return self._graph

    def haplotypes(self) -> pl.DataFrame:
        """Return a table with a row for each haplotype of the build, without the reference.

        The columns are its `name`, such as "HG002#1", and its figures from summary.json.
        """
        frame = pl.DataFrame(self._build.summary_json["haplotypes"])
        return frame.insert_column(0, pl.Series("name", self._build.haplotype_names))

    def variants(
        self, region: str | None = None, kind: Literal["simple", "universal"] = "simple"
    ) -> pl.DataFrame:
        """Return a table of the records of a VCF: all, or those that overlap `region`.

        `kind` chooses between simple.vcf.gz and universal.vcf.gz. The columns are `chrom`, `start`,
        `end`, `ref`, the list `alts`, and one for each haplotype, under its name. That has the
        haplotype's allele: 0 for `ref`, 1 for the first of `alts` and so on, or null if missing.
        """
        if kind not in ("simple", "universal"):
            raise UsageError(f"kind {kind!r}: unknown. Choose simple or universal.")
        return tables.variant_table(self._build, kind, self._region(region))

    def bubbles(self, region: str | None = None) -> pl.DataFrame:
        """Return a table of the structural variants of bubbles.bed: all, or those in `region`.

        A site has `chrom`, `start`, `end` and its `repeat_class` or null. Then come three lists
        with an item for each allele, the reference's first: `lengths`, `carriers` (the names of
        the haplotypes that have it) and `alleles` (the sequences).
        """
        return tables.bubble_table(self._build, self._region(region))

    def msa(self, region: str) -> "MultipleSeqAlignment":
        """Return the multiple sequence alignment of a region, as a Biopython object.

        The first row is the reference. Then comes one for each alignment of a contig there, with an
        `id` such as "HG002#1#contig7". A row's `annotations` say which part of the contig it
        spells: `start` on the forward strand, `size` in bases, and `strand`, which is 1 or -1.
        """
        return tables.region_alignment(self._build, parse_region(self._build, region))

    def lift(
        self,
        contig: str,
        positions: int | Iterable[int],
        *,
        source: str | None = None,
        target: str | None = None,
    ) -> pl.DataFrame:
        """Carry positions on a contig of one haplotype over to another haplotype.

        `source` and `target` are named as for `haploom.lift`, and each is by default the reference.
        The table has a row for each position: that as `source`, then its `contig` and `position`
        on the target, and the `strand`, "+" or "-". Those are null if the target lacks the base.
        """
        listed = list(positions) if isinstance(positions, Iterable) else [positions]
        return tables.lifted_table(self._lifter(source, target), contig, np.array(listed, np.int64))

    def count_kmers(self, name: str, *files: AnyPath, k: int = 31) -> None:
        """Count the k-mers of FASTQ or FASTA files, and keep the counts under `name`.

        A k-mer and its reverse complement are counted together, and `k` is at most 31. Look the
        counts up with `Node.coverage` or `GraphPath.coverage`. Earlier counts of this name are
        replaced.
        """
        if not 1 <= k <= MAX_K or not files:
            raise UsageError(f"{name!r}: give one or more files, and a k from 1 to {MAX_K}.")
        paths = [Path(file) for file in files]
        require_files(paths)
        self._evidence.add_counts(name, paths, k)

    def add_reads(self, name: str, reads: AnyPath, mates: AnyPath | None = None) -> None:
        """Copy the reads of a FASTQ, FASTA or BAM file into the workspace, as the read set `name`.

        For paired reads, `mates` is the second file. Barcodes in BX:Z: tags are kept for `linkage`.
        An earlier read set of this name is replaced, and its mappings are dropped.
        """
        self._evidence.add_reads(name, list_reads([reads, mates]))

    def reads(self, name: str) -> Sequence[Read]:
        """Return the read set `name`, which can be indexed, sliced and iterated like a list.

        Only the reads that are asked for are read from disk. Mates are neighbours.
        """
        return self._evidence.reads(name)

    def map_reads(self, name: str, threads: int | None = None) -> None:
        """Map the read set `name` to the graph, for `mappings`, `linkage` and `Node.reads`.

        Reads are mapped to the graph as it is now, so call this again after changing that. By
        default all cores are used.
        """
        reads = self._evidence.reads(name)
        if not len(self.graph):
            raise UsageError(f"{name!r}: the graph has no nodes to map to. Add some first.")
        index = GraphIndex.build(self.graph._arrays)
        visits = map_to_visits(index, reads._batches(), cores(threads))
        self._evidence.add_mapping(name, visits)

    def mappings(self, name: str) -> pl.DataFrame:
        """Return a table with a row for each node that a read of the mapped set `name` aligns to.

        Rows are in the order of the reads, and along each read. The columns are:

        - `read`: the read's index in `reads(name)`.
        - `node`: the node's number, negative if the read runs through it in reverse.
        - `start`, `end`: where the node's ends lie along the read. They are outside the read if
          the node reaches beyond it.
        - `aligned`: how many of the read's bases are aligned to bases of the node.
        - `quality`: the mapping quality of the alignment.
        """
        visits = self._evidence.visits(name)
        columns = {"read": visits["read"].copy(), "node": nodes_of(visits["step"])}
        for column in "start", "end", "aligned", "quality":
            columns[column] = visits[column].astype(np.int64)
        return pl.DataFrame(columns)

    def linkage(
        self,
        name: str,
        nodes: Iterable[int] | None = None,
        *,
        min_length: int = 1100,
        min_support: int = 3,
    ) -> Linkage:
        """Return the links that the mapped read set `name` shows between nodes, for scaffolding.

        Only selected nodes are linked: the given `nodes`, or else all that have `min_length` bases
        or more. A link must be seen `min_support` times to count in `Linkage.nearest`.

        The links come from shared barcodes if the reads have BX:Z: tags, or else from mates if
        they are paired, or else from the nodes along each read.
        """
        visits = self._evidence.visits(name)
        lengths = self.graph._arrays.lengths
        if nodes is None:
            selected = lengths >= min_length
        else:
            selected = np.zeros(len(lengths), np.bool_)
            selected[self.graph._indexes(nodes)] = True

        barcodes = self._evidence.barcodes(name)
        if barcodes is not None:
            links = barcode_links(visits, barcodes, lengths, selected)
        elif self._evidence.reads(name)._is_paired:
            links = pair_links(visits, lengths, selected)
        else:
            links = long_read_links(visits, lengths, selected)
        return Linkage(self.graph, links, selected, min_support)

    def save(self, folder: AnyPath) -> None:
        """Save the graph, read sets, mappings and counts in a folder, for `haploom.open`.

        They become workspace.json and the folder workspace/ in it, and replace a workspace that was
        saved there. The build is not copied. It is found by a relative path, so move the two
        together. `folder` may be that of the build itself.
        """
        saved = storage.Saved(
            self.graph._arrays, self._evidence, self._build_path, self._build_digest
        )
        storage.save_workspace(Path(folder), saved)

    @cached_property
    def _build(self) -> Folder:
        """The build's folder, once it is known still to hold the build of this workspace."""
        if self._build_path is None:
            raise UsageError(
                "this workspace has only a graph. Open the folder of a build for this."
            )
        build = Folder.open(self._build_path)
        if storage.build_digest(build) != self._build_digest:
            cause = "this is no longer the workspace's build"
            raise bad_file(build.path, cause, "Put that back there")
        return build

    def _region(self, text: str | None) -> Region | None:
        return None if text is None else parse_region(self._build, text)

    def _align(self, source: str | None, target: str | None) -> Lifter:
        build = self._build
        genomes = (
            genomes_of(build)[0] if name is None else find_genome(build, name, argument)
            for name, argument in ((source, "source"), (target, "target"))
        )
        return GenomePair(build, *genomes).lifter
