"""Spelling the contigs of a build's genomes, from their chains and the reference."""

from collections.abc import Iterator
from functools import cached_property, lru_cache, partial

from haploom.core.arrays import Bases
from haploom.core.store import SequenceStore
from haploom.results.folder import Folder
from haploom.results.reference_bases import reference_store

_HAPLOTYPES_KEPT = 4


class Speller:
    """The reference is read when bases are first asked for."""

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self._chains = lru_cache(_HAPLOTYPES_KEPT)(folder.chains)

    def contig(self, haplotype: int | None, contig: int) -> Bases:
        """`haplotype` is a number of the folder's, or None for the reference."""
        if haplotype is None:
            return self.reference.sequence(contig)
        return self._chains(haplotype).spell_contig(self.reference.bases, contig)

    def genome(self, haplotype: int | None) -> tuple[list[str], Iterator[Bases]]:
        """Return the names of a genome's contigs, and their bases as they are asked for."""
        if haplotype is None:
            names = self._folder.reference.names
            return names, map(self.reference.sequence, range(len(names)))
        chains = self._folder.chains(haplotype)
        names = chains.contig_names()
        return names, map(partial(chains.spell_contig, self.reference.bases), range(len(names)))

    @cached_property
    def reference(self) -> SequenceStore:
        return reference_store(self._folder)
