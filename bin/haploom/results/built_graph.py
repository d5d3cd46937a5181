"""Loads a build's graph.gfa.gz, and spells its contigs.

`read_built_graph` returns the whole graph. The walks of many haplotypes can be far larger than the
segments that they share, so `StreamedGraph` holds the walks of only a contig or two at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, groupby
from pathlib import Path
from typing import Self

import numpy as np

from haploom.core.arrays import Bases, Ints, offsets_of
from haploom.core.bases import N
from haploom.core.errors import bad_file
from haploom.core.names import GivenNames
from haploom.core.steps import segment_id
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import Links, Segments, Walk
from haploom.formats.gfa.fast_parser import Item, read_built_gfa
from haploom.formats.gfa.packed_walks import PackedWalk
from haploom.graph.link_lookup import LinkLookup, keys_of_pairs
from haploom.graph.moves import Moves, unfolded, without_unplaced
from haploom.graph.sequence_graph import SequenceGraph, abutting, copy_steps, offsets_of_steps
from haploom.results.folder import GRAPH, MOVES_MEMBER, RESTORE, Folder

# In the order of the file.
_COUNTED = "segments", "bases", "links", "walks"


def graph_items(folder: Folder) -> Iterator[Item]:
    """Yield the graph's lines, as `read_built_gfa` does, and refuse more or fewer than were built.

    Valid gzip may still be a part of the graph, or another build's.
    """
    path = folder.file(GRAPH)
    built = vars(folder.summary.graph)
    seen: Counter[str] = Counter()

    def require(whole: Sequence[str]) -> None:
        for kind in _COUNTED:
            if seen[kind] > built[kind] or (kind in whole and seen[kind] < built[kind]):
                cause = f"it is damaged, as it should have {built[kind]:,} {kind}"
                raise bad_file(path, cause, RESTORE)

    for item in read_built_gfa(path, folder.given_names()):
        if isinstance(item, Segments):
            seen.update(segments=len(item.ids), bases=len(item.bases))
        elif isinstance(item, Links):
            seen.update(links=len(item.pairs))
        else:
            seen.update(walks=1)
        require(whole=_COUNTED[:-1] if seen["walks"] else ())
        yield item
    require(whole=_COUNTED)


def read_built_graph(folder: Folder, packed: bool = False) -> SequenceGraph:
    """With `packed`, the walks take little memory, but some time whenever they are used."""
    segments, links, walks = _load(folder.file(GRAPH), graph_items(folder), abutting)
    reference = folder.settings.reference_name
    kept: list[Walk] = list(map(PackedWalk.of, walks) if packed else walks)
    return SequenceGraph(segments, links, kept, reference_sample=reference)


def read_moves(folder: Folder) -> Moves:
    if not _shares_loci(folder):
        return Moves(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros((0, 0), np.uint8))
    return Moves(**folder.bundle(MOVES_MEMBER).arrays)


def along_reference(graph: SequenceGraph, folder: Folder) -> SequenceGraph:
    """Undo all sharing between loci in a folder's graph, and keep only its chains as walks."""
    if not _shares_loci(folder):
        return graph
    chains_alone = without_unplaced(graph, unplaced_intervals(folder))
    return unfolded(chains_alone, read_moves(folder), folder.haplotype_names)


def unplaced_intervals(folder: Folder) -> dict[str, list[tuple[int, int]]]:
    """Those of each contig that has any, by its PanSN name."""
    unplaced = defaultdict(list)
    for number, haplotype in enumerate(folder.haplotype_names):
        chains = folder.chains(number)
        names = chains.contig_names()
        for contig, start, end in chains.unplaced.tolist():
            unplaced[f"{haplotype}#{names[contig]}"].append((start, end))
    return unplaced


def _shares_loci(folder: Folder) -> bool:
    """Builds from before this setting shared nothing between loci, and have no moves."""
    return "sharing" in folder.summary.settings


class StreamedGraph:
    """A build's segments and links, with walks that are taken contig by contig, in file order."""

    def __init__(
        self, path: Path, given_names: GivenNames, items: Iterator[Item] | None = None
    ) -> None:
        self.path = path
        self._given_names = given_names
        items = items or read_built_gfa(path, given_names)
        self._segments, link_keys, walks = _load(path, items, keys_of_pairs)
        link_keys.sort()
        self._links = LinkLookup(link_keys, len(self._segments))
        self._follow(walks)

    @classmethod
    def of_folder(cls, folder: Folder) -> Self:
        return cls(folder.file(GRAPH), folder.given_names(), graph_items(folder))

    @property
    def lengths(self) -> Ints:
        return np.diff(self._segments.offsets)

    def read_walks_from(self, path: Path) -> None:
        """Take the walks from a file of W lines from now on."""
        items = read_built_gfa(path, self._given_names)
        self._follow(item for item in items if isinstance(item, Walk))

    def _follow(self, walks: Iterator[Walk]) -> None:
        self._contigs = (list(group) for _, group in groupby(walks, key=lambda walk: walk.name))
        self._next_walks: list[Walk] = next(self._contigs, [])

    @property
    def next_contig(self) -> str | None:
        """The PanSN name of the first contig whose walks have not been taken."""
        return self._next_walks[0].name if self._next_walks else None

    def take_walks(self, contig: str) -> list[Walk]:
        """Return a contig's walks if they are next in the file. A contig of N alone has none."""
        if contig != self.next_contig:
            return []
        walks = self._next_walks
        self._next_walks = next(self._contigs, [])
        return walks

    def spell(self, walks: list[Walk], length: int) -> Bases:
        """Return the contig that these walks are of, with N wherever none of them runs."""
        contig = np.full(length, N, np.uint8)
        for walk in walks:
            lowest, highest = segment_id(walk.steps.min()), segment_id(walk.steps.max())
            if lowest < 1 or highest > len(self._segments):
                cause = f"the walk of {walk.name} has an unknown segment"
                raise bad_file(self.path, cause, RESTORE)
            starts = self.step_offsets(walk)[:-1]
            target = contig[walk.start : walk.end]
            copy_steps(self._segments.data, self._segments.offsets, walk.steps, starts, target)
        return contig

    def step_offsets(self, walk: Walk) -> Ints:
        """Return how far into a walk each step starts, and then the length of the whole."""
        return offsets_of_steps(self._segments.offsets, walk.steps)

    def unlinked_steps(self, walk: Walk) -> Ints:
        """Return the indexes of the steps that no link joins to the next."""
        return self._links.unlinked(walk.steps)


def _load(
    path: Path, items: Iterator[Item], convert_links: Callable[[Ints], Ints]
) -> tuple[Texts, Ints, Iterator[Walk]]:
    """Read the segments and the links. The walks, which follow those, are read as they are used.

    Each batch of pairs of steps is at once put in the form that is kept, by `convert_links`.
    """
    bases = bytearray()
    lengths = [np.zeros(0, np.int64)]
    links = [convert_links(np.zeros((0, 2), np.int64))]
    first_walk = []
    next_id = 1
    for item in items:
        if isinstance(item, Segments):
            _require_consecutive(path, item.ids, next_id)
            next_id += len(item.ids)
            bases += item.bases.data
            lengths.append(item.lengths)
        elif isinstance(item, Links):
            links.append(convert_links(item.pairs))
        else:
            first_walk.append(item)
            break
    segments = Texts(np.frombuffer(bases, np.uint8), offsets_of(np.concatenate(lengths)))
    walks = (item for item in chain(first_walk, items) if isinstance(item, Walk))
    return segments, np.concatenate(links), walks


def _require_consecutive(path: Path, ids: Ints, first_id: int) -> None:
    misplaced = ids[ids != first_id + np.arange(len(ids))]
    if len(misplaced):
        raise bad_file(path, f"segment {misplaced[0]} is out of order", RESTORE)
