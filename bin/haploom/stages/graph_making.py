"""The stages that make the parts of graph.gfa.gz of the shards' graphs, with each locus once.

None of them reads a chain's edits, so the haplotypes' outlines will do for `chains`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from haploom.core.bundle import Bundle, read_bundle
from haploom.core.names import ContigName, Naming, written
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.typed_json import unparsed
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.gfa.chunk_index import ChunkedPart, WalkedContig
from haploom.formats.gfa.chunk_writer import ChunkWriter
from haploom.graph.joining import JoinedGraph, Owner
from haploom.graph.shard_graph import unplaced_graph
from haploom.msa.shard_msa import Haplotype
from haploom.report.presence import GrowingPicture
from haploom.results.built_graph import StreamedGraph
from haploom.results.folder import MOVES_MEMBER
from haploom.results.summary_model import GraphFigures
from haploom.sharing.batches import Batch, batches
from haploom.sharing.contained import with_contained
from haploom.sharing.graph_output import WalksMeta, WalkWriter, read_walks, write_segments_and_links
from haploom.sharing.homologies import find_pairs
from haploom.sharing.matches import align_batch, read_matches, write_matches
from haploom.sharing.merged import MergedGraph
from haploom.sharing.pieces import find_pieces
from haploom.sharing.seeds import find_seeds
from haploom.stages.haplotype_order import in_order, owners_of
from haploom.stages.parts import GFA_NOTES, GFA_PART, PICTURE, GraphNotes, MergeNotes, checked
from haploom.verification.graph_check import GivenContig, check_part, given_contigs, given_reference

# Among the parts, this one has the S and L lines.
SEGMENTS_PART = f"{0:06d}{GFA_PART}"
# Each task that checks walks reads all segments first. So its genomes together should have so many
# times the graph's bases.
_GROUP_SIZE_IN_GRAPHS = 8


@dataclass(frozen=True)
class _GivenContigs:
    contigs: list[GivenContig]
    naming: Naming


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
    seeds = find_seeds(graph, pieces, between_loci)
    pairs = with_contained(find_pairs(pieces, seeds, between_loci), pieces, seeds, between_loci)
    paths = []
    for number, batch in enumerate(batches(graph, pieces, pairs)):
        paths.append(folder / f"{number:06d}.batch")
        batch.write(paths[-1])
    return paths


def align_families(batch: Path, output: Path) -> None:
    """Align the pairs of one batch, and write their matches."""
    write_matches(output, align_batch(Batch.open(batch)))


def merge_graph(
    reference: Path,
    chains: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    matches: Sequence[Path],
    folder: Path,
    parts: Path,
    settings: Settings,
    threads: int,
) -> list[Path]:
    """Write the graph's first part and its moves. In `folder`, write the walks of each group."""
    store = SequenceStore.open(reference)
    joined = _joined_graph(store, chains, shard_graphs, unplaced, settings)
    graph = MergedGraph(joined, read_matches(matches))
    graph.moves().write(parts / MOVES_MEMBER)
    naming = Naming.of(
        settings.reference_name, store.names, [own.haplotype for own in graph.owners]
    )
    sample = written(naming.written_sample)
    part, link_count = write_segments_and_links(parts / SEGMENTS_PART, graph, sample, threads)

    picture = GrowingPicture(graph.lengths)
    writer = WalkWriter(graph, picture.add)
    graph_bases = int(graph.lengths.sum())
    genomes = _given_genomes(store, chains, graph.owners)
    paths = []
    for number, group in enumerate(_groups(genomes, _GROUP_SIZE_IN_GRAPHS * graph_bases), 1):
        paths.append(folder / f"{number:06d}.walks")
        contigs = [own for genome in group for own in genome]
        writer.write(paths[-1], len(group), unparsed(_GivenContigs(contigs, naming)))

    reference_label = f"{naming.written_sample}#{naming.written_haplotype}"
    labels = [reference_label, *(own.haplotype.name for own in graph.owners[1:])]
    picture.labelled(labels).as_bundle().write(parts / PICTURE)
    figures = GraphFigures(
        len(graph.lengths), graph_bases, link_count, writer.walk_count, writer.bases_by_carriers()
    )
    # These lines are checked along with the walks, which must spell the contigs from them.
    notes = checked(lambda: None) | Bundle(
        unparsed(MergeNotes(figures, writer.added_bases[1:])), {}
    )
    _write_notes(parts / SEGMENTS_PART, part, notes)
    return paths


def write_walks(segments: Path, walks: Path, parts: Path) -> None:
    """Write a group's W lines as a part, and check that they spell its contigs."""
    bundle = read_bundle(walks)
    meta = bundle.meta_as(_GivenContigs)
    naming, given = meta.naming, meta.contigs
    names = [ContigName._make(fields[:3]) for fields in bundle.meta_as(WalksMeta).walks]
    graph = StreamedGraph(segments, naming.given_by_written(names))
    contig_lengths = {(own.haplotype, own.name): own.length for own in given}
    path = parts / f"{walks.stem}{GFA_PART}"
    lengths = graph.lengths
    contigs = []
    with BgzfWriter(path) as out:
        writer = ChunkWriter(out)
        for walk in read_walks(bundle):
            writer.write_walk(walk.named(naming.written(walk.contig_name)), lengths)
            length = contig_lengths[walk.haplotype_name, walk.contig]
            contigs.append(WalkedContig(walk.sample, walk.haplotype, walk.contig, length))
    part = ChunkedPart(writer.chunks(), out.text_size, contigs)
    _write_notes(path, part, checked(partial(check_part, graph, path, given)))


def _write_notes(path: Path, part: ChunkedPart, notes: Bundle) -> None:
    meta = unparsed(GraphNotes(part.text_size, list(part.contigs)))
    (notes | Bundle(meta, {"chunks": part.chunks})).write(path.with_suffix(GFA_NOTES))


def _given_genomes(
    reference: SequenceStore, chains: Sequence[Path], owners: Sequence[Owner]
) -> Iterator[list[GivenContig]]:
    first, *others = (owner.haplotype.name for owner in owners)
    yield given_reference(first, reference)
    yield from map(given_contigs, others, in_order(chains))


def _groups(
    genomes: Iterator[list[GivenContig]], bases_wanted: int
) -> Iterator[list[list[GivenContig]]]:
    group = []
    bases = 0
    for genome in genomes:
        group.append(genome)
        bases += sum(contig.length for contig in genome)
        if bases >= bases_wanted:
            yield group
            group = []
            bases = 0
    if group:
        yield group


def _joined_graph(
    reference: SequenceStore,
    chains: Sequence[Path],
    shard_graphs: Sequence[Path],
    unplaced: Path,
    settings: Settings,
) -> JoinedGraph:
    first = Owner(Haplotype(settings.reference_name, 0), reference.names)
    return JoinedGraph(reference.bases, shard_graphs, unplaced, [first, *owners_of(chains)])
