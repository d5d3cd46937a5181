"""Choosing the nested contigs for plasmids and other unplaced sequence.

The unplaced pieces are taken from the longest down. A piece of which half aligns to an earlier
contig is carried there, and what is left of it waits for its turn. Any other becomes a contig. So a
plasmid stays whole although it shares a transposon with another:

    strain a   ==plasmid P==T==      contig P, whole
    strain b   ==plasmid P==T==++    carried on P, and ++ becomes a contig
    strain c   ~~plasmid Q~~T~~      contig Q, whole

A haplotype has each base of a contig once at most. So its second copy goes to another contig.
"""

import heapq
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haploom.align.local.kmer_index import all_sampled
from haploom.align.local.subcontig import Subcontig
from haploom.core.errors import UsageError
from haploom.core.names import ContigName
from haploom.core.store import SequenceStore
from haploom.exporting.nested_names import unplaced_contig_name
from haploom.nesting.carriers import Carried, NestedContig, Origin, forget_indexes, free_parts
from haploom.nesting.second_copies import divided
from haploom.results.folder import Folder
from haploom.results.genomes import Genome

_K, _SAMPLING = 19, 32
# A contig is tried if it has this share of a piece's seeds, as half the piece at 95% identity has.
_MIN_SEED_SHARE = 0.2
_CONTIGS_TRIED = 3
_MAX_CONTIGS_OF_SEED = 16
# All unplaced sequence is held in memory.
_MAX_UNPLACED_BASES = 2_000_000_000


class _Waiting(NamedTuple):
    """The first four fields give the order."""

    negative_length: int
    haplotype: int
    contig: int
    offset: int
    piece: Subcontig


class UnplacedContigs:
    def __init__(self) -> None:
        self.contigs: list[NestedContig] = []
        self._contigs_of_seed: dict[int, list[int]] = defaultdict(list)

    def add_contig(self, contig: NestedContig) -> None:
        for seed in _seeds(contig):
            if len(owners := self._contigs_of_seed[seed]) < _MAX_CONTIGS_OF_SEED:
                owners.append(len(self.contigs))
        self.contigs.append(contig)

    def carry(self, haplotype: int, piece: Subcontig, name: str) -> list[Subcontig] | None:
        """Add a piece to the contig that it belongs to, and return what is left. Or else None."""
        seeds = _seeds(piece)
        votes = Counter(number for seed in seeds for number in self._contigs_of_seed.get(seed, ()))
        likely = (item for item in votes.items() if item[1] >= _MIN_SEED_SHARE * len(seeds))
        for number, _ in sorted(likely, key=lambda item: (-item[1], item[0]))[:_CONTIGS_TRIED]:
            if spans := self.contigs[number].add_aligned(haplotype, piece, name):
                return [piece.excerpt(*own) for own in free_parts((0, len(piece.bases)), spans)]
        return None


def _seeds(sequence: NestedContig | Subcontig) -> set[int]:
    hashes, _ = all_sampled(sequence.bases, _K, _SAMPLING)
    return set(hashes.tolist())


def whole_genomes(
    folder: Folder, haplotypes: Sequence[Genome], reference: SequenceStore
) -> tuple[list[NestedContig], list[NestedContig]]:
    """Return the reference's sequences, and the contigs of all that has no place on those.

    A carrier is named by its place among the `haplotypes`.
    """
    sequences = reference_contigs(folder, reference)
    sources: list[list[tuple[str, int]]] = []
    waiting = []
    total = 0
    for index, genome in enumerate(haplotypes):
        assert genome.number is not None
        chains = folder.chains(genome.number)
        placed, pieces = divided(chains, reference.bases)
        total += sum(len(piece.bases) for piece in pieces)
        if total > _MAX_UNPLACED_BASES:
            raise UsageError(
                f"{folder.path}: over {_MAX_UNPLACED_BASES:,} bases have no place on the "
                "reference. Export fewer --samples, or a --region."
            )
        given = (ContigName(*genome[:2], name) for name in chains.contig_names())
        names = [str(folder.naming.written(name)) for name in given]
        sources.append(list(zip(names, chains.contig_lengths.tolist(), strict=True)))
        numbers = reference.index_at(np.array([own.start for own in placed], np.int64))
        for own, number in zip(placed, numbers.tolist(), strict=True):
            offset = int(reference.starts[number])
            origin = Origin(names[own.contig], *own.on_contig, own.is_reverse)
            carried = Carried(index, own.start - offset, own.end - offset, [], origin)
            sequences[number].carried[index].append(carried)
        waiting += [_waiting(index, piece) for piece in pieces]
    heapq.heapify(waiting)

    chosen = UnplacedContigs()
    while waiting:
        _, index, contig, start, piece = heapq.heappop(waiting)
        written, length = sources[index][contig]
        if (left := chosen.carry(index, piece, written)) is not None:
            for rest in left:
                heapq.heappush(waiting, _waiting(index, rest))
            continue
        end = start + len(piece.bases)
        new = NestedContig(unplaced_contig_name(written, (start, end), length), piece.bases)
        new.carried[index].append(
            Carried(index, 0, end - start, [], Origin(written, start, end, False))
        )
        chosen.add_contig(new)
    forget_indexes()
    return sequences, chosen.contigs


def reference_contigs(folder: Folder, reference: SequenceStore) -> list[NestedContig]:
    names = folder.reference.names
    return [NestedContig(name, reference.sequence(number)) for number, name in enumerate(names)]


def _waiting(haplotype: int, piece: Subcontig) -> _Waiting:
    return _Waiting(-len(piece.bases), haplotype, piece.contig, piece.offset, piece)
