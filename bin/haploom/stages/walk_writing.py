"""The stage that writes the walks and the satellites of a group of genomes, and its inputs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.bundle import Bundle, read_bundle
from haploom.core.names import ContigName, GivenNames, Naming
from haploom.core.store import SequenceStore
from haploom.core.typed_json import unparsed
from haploom.formats.files.bgzf import BgzfWriter
from haploom.formats.gfa.chunk_index import ChunkedPart, WalkedContig
from haploom.formats.gfa.chunk_writer import ChunkWriter
from haploom.formats.gfa.elements import Segments
from haploom.formats.gfa.fast_parser import Item, read_built_gfa
from haploom.graph.joining import Owner
from haploom.results.built_graph import StreamedGraph
from haploom.sharing.graph_output import (
    WalksMeta,
    WalkWriter,
    read_walks,
    write_links,
    write_segments,
)
from haploom.sharing.merged import MergedGraph
from haploom.sharing.set_aside import (
    SATELLITES,
    satellite_links,
    satellite_segment_count,
    satellite_segments,
)
from haploom.stages.haplotype_order import sorted_paths
from haploom.stages.parts import GFA_NOTES, GFA_PART, GraphNotes, checked
from haploom.verification.graph_check import GivenContig, check_part, given_contigs, given_reference

# The parts' names sort as their lines do. Those of satellites and walks also have a group's number.
SEGMENTS_PART = f"1-segments{GFA_PART}"
_SATELLITE_SEGMENTS_PART = f"2-satellites-{{}}{GFA_PART}"
LINKS_PART = f"3-links{GFA_PART}"
_SATELLITE_LINKS_PART = f"4-satellites-{{}}{GFA_PART}"
_WALKS_PART = f"5-walks-{{}}{GFA_PART}"
# Each task that checks walks first reads all segments but the others' satellites. So its genomes
# together should have so many times those bases.
_GROUP_SIZE_IN_GRAPHS = 8


@dataclass(frozen=True)
class _Group:
    contigs: list[GivenContig]
    naming: Naming
    satellite_files: list[str]  # Their names, in the order of the genomes.
    first_satellite_id: int


class _Genome(NamedTuple):
    contigs: list[GivenContig]
    satellite_file: str = ""
    satellite_segments: int = 0


def write_groups(
    graph: MergedGraph,
    writer: WalkWriter,
    reference: SequenceStore,
    lean: Sequence[Path],
    naming: Naming,
    folder: Path,
) -> list[Path]:
    """Write NUMBER.walks for each group, and for the pipeline NUMBER.needs, a list of its files."""
    genomes = _genomes(reference, lean, graph.owners)
    satellite_id = graph.first_satellite_id
    bases_wanted = _GROUP_SIZE_IN_GRAPHS * int(graph.lengths[: satellite_id - 1].sum())
    paths: list[Path] = []
    for number, group in enumerate(_groups(genomes, bases_wanted), 1):
        paths.append(folder / f"{number:06d}.walks")
        contigs = [own for genome in group for own in genome.contigs]
        files = [genome.satellite_file for genome in group if genome.satellite_segments]
        writer.write(paths[-1], len(group), unparsed(_Group(contigs, naming, files, satellite_id)))
        paths[-1].with_suffix(".needs").write_text("\n".join(files))
        satellite_id += sum(genome.satellite_segments for genome in group)
    return paths


def write_walks(segments: Path, links: Path, walks: Path, satellites: Path, parts: Path) -> None:
    """Write a group's W lines and satellites as parts, and check that they spell its contigs.

    `satellites` is a folder that has the files of the group's.
    """
    bundle = read_bundle(walks)
    group = bundle.meta_as(_Group)
    naming, given = group.naming, group.contigs
    names = [ContigName._make(fields[:3]) for fields in bundle.meta_as(WalksMeta).walks]
    given_names = naming.given_by_written(names)
    lines = [segments, links]
    if files := [satellites / name for name in group.satellite_files]:
        own_segments, own_links = _write_satellites(files, group.first_satellite_id, walks, parts)
        lines = [segments, own_segments, links, own_links]
    graph = StreamedGraph(segments, given_names, _items_of(lines, given_names))
    contig_lengths = {(own.haplotype, own.name): own.length for own in given}
    path = parts / _WALKS_PART.format(walks.stem)
    lengths = graph.lengths
    contigs = []
    with BgzfWriter(path) as out:
        writer = ChunkWriter(out)
        for walk in read_walks(bundle):
            writer.write_walk(walk.named(naming.written(walk.contig_name)), lengths)
            length = contig_lengths[walk.haplotype_name, walk.contig]
            contigs.append(WalkedContig(walk.sample, walk.haplotype, walk.contig, length))
    part = ChunkedPart(writer.chunks(), out.text_size, contigs)
    write_notes(path, part, checked(partial(check_part, graph, path, given)))


def _write_satellites(
    files: Sequence[Path], first_id: int, walks: Path, parts: Path
) -> tuple[Path, Path]:
    """Write the part with the S lines of a group's satellites, and the one with their L lines."""
    segments = parts / _SATELLITE_SEGMENTS_PART.format(walks.stem)
    write_notes(
        segments, write_segments(segments, satellite_segments(files, first_id)), unchecked()
    )
    links = parts / _SATELLITE_LINKS_PART.format(walks.stem)
    part, _ = write_links(links, [satellite_links(files, first_id)])
    write_notes(links, part, unchecked())
    return segments, links


def _items_of(parts: Sequence[Path], given_names: GivenNames) -> Iterator[Item]:
    """Read some parts. Empty segments stand in for the satellites of earlier groups."""
    next_id = 1
    for part in parts:
        for number, item in enumerate(read_built_gfa(part, given_names)):
            if isinstance(item, Segments):
                if number == 0:
                    skipped = np.arange(next_id, item.ids[0])
                    yield Segments(skipped, np.zeros_like(skipped), item.bases[:0])
                next_id = int(item.ids[-1]) + 1
            yield item


def unchecked() -> Bundle:
    """S and L lines are checked along with the walks, which must spell the contigs from them."""
    return checked(lambda: None)


def write_notes(path: Path, part: ChunkedPart, notes: Bundle) -> None:
    meta = unparsed(GraphNotes(part.text_size, list(part.contigs)))
    (notes | Bundle(meta, {"chunks": part.chunks})).write(path.with_suffix(GFA_NOTES))


def _genomes(
    reference: SequenceStore, lean: Sequence[Path], owners: Sequence[Owner]
) -> Iterator[_Genome]:
    first, *others = (owner.haplotype.name for owner in owners)
    yield _Genome(given_reference(first, reference))
    for name, path in zip(others, sorted_paths(lean), strict=True):
        contigs = given_contigs(name, Chains.open(path))
        yield _Genome(contigs, path.with_suffix(SATELLITES).name, satellite_segment_count(path))


def _groups(genomes: Iterator[_Genome], bases_wanted: int) -> Iterator[list[_Genome]]:
    group = []
    bases = 0
    for genome in genomes:
        group.append(genome)
        bases += sum(contig.length for contig in genome.contigs)
        if bases >= bases_wanted:
            yield group
            group = []
            bases = 0
    if group:
        yield group
