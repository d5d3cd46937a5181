"""Checks that the graph's walks spell the reference and every contig, and follow its links.

The input files are not needed: a build stores the SHA-256 of each sequence, and what the walks
spell must have the same. Only after a mismatch is the true sequence rebuilt, to say where it is.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Bases
from haploom.core.bases import first_difference
from haploom.core.errors import DataError, bad_file
from haploom.core.steps import segment_id
from haploom.core.store import SequenceStore
from haploom.formats.genomes.fasta import fasta_records
from haploom.results.built_graph import StreamedGraph
from haploom.results.folder import REFERENCE_FASTA, RESTORE, Folder
from haploom.results.reference_bases import as_in_graph, reference_store
from haploom.verification.placed_sums import PlacedSums, placed_sum


class GivenContig(NamedTuple):
    """What a contig's walks must spell, and the intervals of it that are placed."""

    haplotype: str
    name: str
    length: int
    sha256: str
    placed: list[tuple[int, int]]


def given_contigs(haplotype: str, chains: Chains) -> list[GivenContig]:
    placed = defaultdict(list)
    for number, start, end in chains.table[["contig", "query_start", "query_end"]].tolist():
        placed[number].append((start, end))
    stored = zip(
        chains.contig_names(), chains.contig_lengths.tolist(), chains.contig_digests(), strict=True
    )
    return [GivenContig(haplotype, *own, placed[number]) for number, own in enumerate(stored)]


def given_reference(haplotype: str, reference: SequenceStore) -> list[GivenContig]:
    stored = zip(reference.names, reference.lengths.tolist(), reference.sha256, strict=True)
    return [GivenContig(haplotype, *own, placed=[]) for own in stored]


def check_walks(folder: Folder) -> PlacedSums:
    """Raise a `DataError` at the first fault of the graph or of reference.fa.gz.

    Returns a checksum of each contig's placed bases, for the CRAM file to be compared with.
    """
    graph = StreamedGraph.of_folder(folder)
    _check_reference(folder, graph)
    sums = PlacedSums()
    for number, haplotype in enumerate(folder.haplotype_names):
        chains = folder.chains(number)
        truth = partial(true_contig, folder, chains)
        sums.update(_check_contigs(graph, given_contigs(haplotype, chains), truth))
    _require_no_more_walks(graph)
    return sums


def check_part(graph: StreamedGraph, part: Path, contigs: Iterable[GivenContig]) -> PlacedSums:
    """Check a file with the W lines of some contigs. A fault is not traced to its base."""
    graph.read_walks_from(part)
    sums = _check_contigs(graph, contigs, truth=None)
    _require_no_more_walks(graph)
    return sums


def check_fasta(fasta: Path, reference: SequenceStore) -> None:
    """Check a new copy of the reference."""
    found = []
    for name, blocks in fasta_records(fasta, as_stored=True):
        checksum = hashlib.md5(usedforsecurity=False)
        for block in blocks:
            checksum.update(block)
        found.append((name, checksum.hexdigest()))
    if found != list(zip(reference.names, reference.reference_meta.md5, strict=True)):
        raise bad_file(fasta, "it differs from the reference of the build", RESTORE)


def true_contig(folder: Folder, chains: Chains, contig: int) -> Bases:
    """Spell a contig from the stored chains.

    This loads the whole reference, so use it only to locate a fault.
    """
    reference = reference_store(folder)
    return chains.spell_contig(reference.bases, contig)


def _check_reference(folder: Folder, graph: StreamedGraph) -> None:
    """Check the reference's walks, and reference.fa.gz, which keeps ambiguous letters."""
    fasta = folder.file(REFERENCE_FASTA)
    stored = folder.reference
    records = fasta_records(fasta, as_stored=True)
    for name, length, sha256, md5 in zip(
        stored.names, stored.lengths, stored.sha256, stored.md5, strict=True
    ):
        fasta_name, blocks = next(records, ("", iter(())))
        letters = b"".join(blocks)
        contig = _SpelledContig(graph, folder.reference_walk_name(name), length)
        if contig.sha256() != sha256:
            raise contig.misspelled(as_in_graph(letters))
        contig.check_steps()
        if fasta_name != name or hashlib.md5(letters, usedforsecurity=False).hexdigest() != md5:
            at = first_difference(contig.bases, as_in_graph(letters))
            place = name if at is None else f"{name}:{at + 1}"
            raise bad_file(fasta, f"it differs from the reference of the build at {place}", RESTORE)
        del contig  # Free it before the next is read.


def _check_contigs(
    graph: StreamedGraph, contigs: Iterable[GivenContig], truth: Callable[[int], Bases] | None
) -> PlacedSums:
    """Check the next walks, and sum up their placed bases. `truth` spells a contig by number."""
    sums = PlacedSums()
    for number, given in enumerate(contigs):
        contig = _SpelledContig(graph, f"{given.haplotype}#{given.name}", given.length)
        if contig.sha256() != given.sha256:
            raise contig.misspelled(truth(number) if truth else contig.bases)
        contig.check_steps()
        for start, end in given.placed:
            sums[given.haplotype, given.name] += placed_sum(contig.bases[start:end], start)
        del contig  # Free it before the next is read.
    return sums


def _require_no_more_walks(graph: StreamedGraph) -> None:
    if graph.next_contig is not None:
        raise bad_file(graph.path, f"{graph.next_contig} is no contig of the build", RESTORE)


class _SpelledContig:
    """Takes the next contig's walks from the graph, and holds what they spell."""

    def __init__(self, graph: StreamedGraph, name: str, length: int) -> None:
        self._graph = graph
        self._name = name
        self._walks = graph.take_walks(name)
        self.bases = graph.spell(self._walks, length)

    def sha256(self) -> str:
        return hashlib.sha256(self.bases.data).hexdigest()

    def check_steps(self) -> None:
        """Check that each walk follows links, and is as long as its W line says."""
        for walk in self._walks:
            if len(unlinked := self._graph.unlinked_steps(walk)):
                first, second = segment_id(walk.steps[unlinked[0] : unlinked[0] + 2])
                raise self._fault(
                    f"{walk.name} goes from segment {first} to {second} without a link"
                )
            if walk.start + self._graph.step_offsets(walk)[-1] != walk.end:
                raise self._fault(
                    f"the walk of {walk.name} from {walk.start} does not end at {walk.end}"
                )

    def misspelled(self, truth: Bases) -> DataError:
        """Make the error for a wrong checksum, with the first wrong base and its segment."""
        cause = f"{self._name} is not spelled as it was given"
        at = first_difference(self.bases, truth)
        if at is None:
            return self._fault(cause)
        cause += f" at base {at + 1}"
        for walk in self._walks:
            step_ends = walk.start + self._graph.step_offsets(walk)[1:]
            if walk.start <= at < step_ends[-1]:
                step = walk.steps[np.searchsorted(step_ends, at, "right")]
                cause += f", in segment {segment_id(step)}"
        return self._fault(cause)

    def _fault(self, cause: str) -> DataError:
        return bad_file(self._graph.path, cause, RESTORE)
