"""The stages that make graph.gfa.gz of the shards' graphs, and store each locus in it once."""

from collections.abc import Sequence
from pathlib import Path

from haploom.formats.store import SequenceStore
from haploom.graph.joining import JoinedGraph, Owner
from haploom.graph.unplaced import unplaced_graph
from haploom.msa.shard_msa import Haplotype
from haploom.results.folder import GRAPH, MOVES_MEMBER
from haploom.settings import Settings
from haploom.sharing.batches import Batch, batches
from haploom.sharing.matches import align_batch, read_matches, write_matches
from haploom.sharing.merged import MergedGraph
from haploom.sharing.pairs import find_pairs
from haploom.sharing.pieces import find_pieces
from haploom.sharing.seeds import find_seeds
from haploom.sharing.writing import write_gfa
from haploom.workflow.gather import leave_figures, owners_of
from haploom.workflow.stages import in_order


def find_families(
    reference: Path,
    chains: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    folder: Path,
    settings: Settings,
) -> list[Path]:
    """Write the graph of the unplaced sequence, and in `folder` the batches of pairs to align."""
    unplaced_graph(in_order(chains)).write(unplaced)
    store = SequenceStore.open(reference)
    graph = _joined_graph(store, chains, shard_graphs, unplaced, settings)
    between_loci = settings.sharing == "all"
    pieces = find_pieces(graph, store)
    pairs = find_pairs(pieces, find_seeds(graph, pieces, between_loci), between_loci)
    paths = []
    for number, batch in enumerate(batches(graph, pieces, pairs)):
        paths.append(folder / f"{number:06d}.batch")
        batch.write(paths[-1])
    return paths


def align_families(batch: Path, output: Path) -> None:
    """Align the pairs of one batch, and write their matches."""
    write_matches(output, align_batch(Batch.open(batch)))


def gather_graph(
    reference: Path,
    chains: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    matches: Sequence[Path],
    folder: Path,
    settings: Settings,
    threads: int,
) -> None:
    """Write graph.gfa.gz, and its moves for the workspace."""
    graph = _joined_graph(SequenceStore.open(reference), chains, shard_graphs, unplaced, settings)
    merged = MergedGraph(graph, read_matches(matches))
    leave_figures(folder, "graph", write_gfa(folder / GRAPH, merged, threads))
    merged.moves().write(folder / MOVES_MEMBER)


def _joined_graph(
    reference: SequenceStore,
    chains: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    settings: Settings,
) -> JoinedGraph:
    first = Owner(Haplotype(settings.reference_name, 0), reference.names)
    return JoinedGraph(reference.bases, shard_graphs, unplaced, [first, *owners_of(chains)])
