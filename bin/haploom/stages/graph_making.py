"""The stages that make the parts of graph.gfa.gz of the shards' graphs, with each locus once.

None of them reads a chain's edits, so the haplotypes' outlines will do for `chains`. The two that
run once are given the `lean` files, which also lack the satellites (`sharing/set_aside.py`).
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from haploom.core.arrays import Table
from haploom.core.bundle import Bundle
from haploom.core.names import Naming, written
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.typed_json import unparsed
from haploom.formats.gfa.chunk_index import ChunkedPart
from haploom.formats.gfa.line_writer import header_line
from haploom.graph.joining import JoinedGraph, Owner
from haploom.msa.shard_msa import Haplotype
from haploom.report.presence import GrowingPicture
from haploom.results.folder import MOVES_MEMBER
from haploom.results.summary_model import GraphFigures
from haploom.sharing.batches import Batch, batches
from haploom.sharing.contained import contained_pairs, with_contained
from haploom.sharing.graph_output import (
    WalkWriter,
    write_links,
    write_segments,
)
from haploom.sharing.homologies import find_pairs
from haploom.sharing.matches import align_batch, read_matches, write_matches
from haploom.sharing.merged import MergedGraph
from haploom.sharing.piece_finding import find_pieces
from haploom.sharing.pieces import Pieces
from haploom.sharing.seeds import find_seeds
from haploom.sharing.set_aside import (
    LEAN,
    graph_of_unplaced,
    set_aside,
)
from haploom.stages.haplotype_order import owners_of, sorted_paths
from haploom.stages.parts import PICTURE, MergeNotes
from haploom.stages.walk_writing import (
    LINKS_PART,
    SEGMENTS_PART,
    unchecked,
    write_groups,
    write_notes,
)


def find_satellites(chains: Sequence[Path], folder: Path) -> list[Path]:
    """Set aside the unplaced satellites of some haplotypes, and return their lean files."""
    paths = [folder / f"{path.stem}{LEAN}" for path in chains]
    for source, path in zip(chains, paths, strict=True):
        set_aside(source, path)
    return paths


def find_families(
    reference: Path,
    lean: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    folder: Path,
    settings: Settings,
) -> list[Path]:
    """Write the graph of the unplaced sequence, and in `folder` the batches of pairs to align."""
    graph_of_unplaced(sorted_paths(lean)).write(unplaced)
    store = SequenceStore.open(reference)
    graph = _joined_graph(store, lean, shard_graphs, unplaced, settings)
    pieces = find_pieces(graph, store)
    pairs = _pairs(graph, pieces, between_loci=settings.sharing == "all")
    paths = []
    for number, batch in enumerate(batches(graph, pieces, pairs)):
        paths.append(folder / f"{number:06d}.batch")
        batch.write(paths[-1])
    return paths


def _pairs(graph: JoinedGraph, pieces: Pieces, between_loci: bool) -> Table:
    kept_loci = None if between_loci else pieces.loci_at(pieces.table["start"])
    pairs, contained = [], []
    for seeds in find_seeds(graph, pieces, between_loci):
        pairs.append(find_pairs(pieces, seeds, kept_loci))
        contained.append(contained_pairs(pieces, seeds, between_loci))
    return with_contained(np.concatenate(pairs), np.concatenate(contained), pieces)


def align_families(batch: Path, output: Path) -> None:
    """Align the pairs of one batch, and write their matches."""
    write_matches(output, align_batch(Batch.open(batch)))


def merge_graph(
    reference: Path,
    lean: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    matches: Sequence[Path],
    folder: Path,
    parts: Path,
    settings: Settings,
    threads: int,
) -> list[Path]:
    """Write the graph's segments, links and moves. In `folder`, write the walks of each group."""
    store = SequenceStore.open(reference)
    joined = _joined_graph(store, lean, shard_graphs, unplaced, settings)
    graph = MergedGraph(joined, read_matches(matches))
    graph.moves().write(parts / MOVES_MEMBER)
    naming = Naming.of(
        settings.reference_name, store.names, [own.haplotype for own in graph.owners]
    )
    header = header_line("1.1", written(naming.written_sample))
    picture = GrowingPicture(graph.lengths)
    writer = WalkWriter(graph, picture.add)

    def write_lines() -> tuple[ChunkedPart, ChunkedPart, int]:
        segments = write_segments(parts / SEGMENTS_PART, graph.segments(), header, threads)
        return segments, *write_links(parts / LINKS_PART, graph.links(), threads)

    # The lines are the work of kernels and of compression, and so can run beside the interpreter.
    with ThreadPoolExecutor(1) as pool:
        lines = pool.submit(write_lines).result if threads > 1 else write_lines
        paths = write_groups(graph, writer, store, lean, naming, folder)
        segments_part, links_part, link_count = lines()

    reference_label = f"{naming.written_sample}#{naming.written_haplotype}"
    labels = [reference_label, *(own.haplotype.name for own in graph.owners[1:])]
    picture.labelled(labels).as_bundle().write(parts / PICTURE)
    figures = GraphFigures(
        len(graph.lengths),
        int(graph.lengths.sum()),
        link_count + graph.links_within_satellites,
        writer.walk_count,
        writer.bases_by_carriers(),
    )
    notes = unchecked() | Bundle(unparsed(MergeNotes(figures, writer.added_bases[1:])), {})
    write_notes(parts / SEGMENTS_PART, segments_part, notes)
    write_notes(parts / LINKS_PART, links_part, unchecked())
    return paths


def _joined_graph(
    reference: SequenceStore,
    lean: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    settings: Settings,
) -> JoinedGraph:
    first = Owner(Haplotype(settings.reference_name, 0), reference.names)
    return JoinedGraph(reference.bases, shard_graphs, unplaced, [first, *owners_of(lean)])
