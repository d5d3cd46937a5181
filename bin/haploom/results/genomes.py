"""The genomes of a build, which are its reference and its haplotypes, by the names that users give.

A genome is a sample and a haplotype number. The reference is haplotype 0 of `--reference-name`.
"""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from haploom.core.errors import UsageError, some_of
from haploom.core.names import (
    DEFAULT_REFERENCE_NAME,
    ContigName,
    newick_name,
    sequence_name,
    written,
)
from haploom.results.folder import Folder


class Genome(NamedTuple):
    sample: str
    haplotype: int
    # Its number among the folder's haplotypes, or None for the reference.
    number: int | None
    # Its name for users: the sample alone if that has no other haplotype.
    label: str


def genomes_of(folder: Folder) -> list[Genome]:
    """The reference comes first, and the others are in the order of the VCFs."""
    naming = folder.naming
    ploidies = Counter([naming.written_sample, *(sample for sample, _ in folder.haplotypes)])

    def label(sample: str, haplotype: int) -> str:
        return sample if ploidies[sample] == 1 else f"{sample}#{haplotype}"

    reference_label = label(naming.written_sample, naming.written_haplotype)
    return [
        Genome(naming.reference, 0, None, reference_label),
        *(Genome(*own, number, label(*own)) for number, own in enumerate(folder.haplotypes)),
    ]


def tree_names(folder: Folder) -> dict[Genome, str]:
    """Name each genome for tree builders. Those that would share a name are numbered."""
    names = {genome: newick_name(genome.label) for genome in genomes_of(folder)}
    counts = Counter(names.values())
    return {
        genome: name if counts[name] == 1 else f"{name}#{rank}"
        for rank, (genome, name) in enumerate(names.items())
    }


def genomes_by_name(folder: Folder) -> dict[str, list[Genome]]:
    """A name is a sample or `sample#haplotype`, as it was given or as an output writes it."""
    reference, *haplotypes = genomes_of(folder)
    naming = folder.naming
    named: dict[str, list[Genome]] = {}
    for genome in haplotypes:
        for sample in dict.fromkeys([genome.sample, written(genome.sample)]):
            named.setdefault(sample, []).append(genome)
            named[f"{sample}#{genome.haplotype}"] = [genome]
    for sample, haplotype in reference[:2], naming[1:3], (DEFAULT_REFERENCE_NAME, 0):
        named.setdefault(sample, [reference])
        named.setdefault(f"{sample}#{haplotype}", [reference])
    for genome, name in tree_names(folder).items():
        named.setdefault(name, [genome])
    return named


def find_genome(folder: Folder, name: str, flag: str) -> Genome:
    found = genomes_by_name(folder).get(name)
    if not found:
        raise _unknown(folder, name, flag)
    if len(found) > 1:
        labels = " or ".join(genome.label for genome in found)
        raise UsageError(f"{flag} {name}: this sample has several haplotypes. Give {labels}.")
    return found[0]


def choose_genomes(folder: Folder, samples: str | Sequence[str] | None) -> list[Genome]:
    """Return the genomes that --samples names, or all. Each text may be a list with commas."""
    if not samples:
        return genomes_of(folder)
    named = genomes_by_name(folder)
    chosen = set()
    for text in [samples] if isinstance(samples, str) else samples:
        for name in [text] if text in named else map(str.strip, text.split(",")):
            if name not in named:
                raise _unknown(folder, name, "--samples")
            chosen.update(named[name])
    return [genome for genome in genomes_of(folder) if genome in chosen]


def _unknown(folder: Folder, name: str, flag: str) -> UsageError:
    known = some_of([genome.label for genome in genomes_of(folder)])
    return UsageError(f"{flag} {name}: the build has no such genome. It has {known}.")


class Contigs:
    """The names and lengths of one genome's contigs.

    `names` are as the ledger has them, and `headers` as the user's FASTA file has them.
    """

    def __init__(self, folder: Folder, genome: Genome) -> None:
        if genome.number is None:
            self.names: list[str] = folder.reference.names
            self.lengths: list[int] = folder.reference.lengths
            given_names = folder.reference.given_names or {}
            self.headers: list[str] = [given_names.get(name, name) for name in self.names]
        else:
            chains = folder.chains(genome.number)
            self.names = chains.contig_names()
            self.lengths = chains.contig_lengths.tolist()
            self.headers = [chains.meta.header_prefix + name for name in self.names]
        self._numbers: dict[str, int] = {}
        for number, name in enumerate(self.names):
            given = ContigName(genome.sample, genome.haplotype, name)
            in_graph = folder.naming.written(given)
            for alias in str(given), str(in_graph), in_graph.contig:
                self._numbers[alias] = number
        for names in self.headers, self.names:
            self._numbers.update((name, number) for number, name in enumerate(names))

    def number_of(self, name: str) -> int | None:
        """Find a contig by its own name, its header or its PanSN name."""
        number = self._numbers.get(name)
        if number is None:
            number = self._numbers.get(sequence_name(name))
        return self._in_any_case.get(name.lower()) if number is None else number

    @cached_property
    def _in_any_case(self) -> dict[str, int | None]:
        """A name that two contigs have but for its letter case finds neither."""
        numbers: dict[str, int | None] = {}
        for name, number in self._numbers.items():
            numbers[name.lower()] = number if numbers.get(name.lower(), number) == number else None
        return numbers
