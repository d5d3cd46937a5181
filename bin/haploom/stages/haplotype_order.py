"""The order of the haplotypes, which is that of their names, in every stage and output."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from haploom.align.chains.chains_file import Chains
from haploom.graph.joining import Owner
from haploom.msa.shard_msa import Haplotype


def in_order(chains: Sequence[Path]) -> Iterator[Chains]:
    """Open the haplotypes' chains one after another, in the order of their names."""
    return map(Chains.open, sorted_paths(chains))


def sorted_paths(chains: Sequence[Path]) -> list[Path]:
    """Sort by sample and haplotype, so that the input's order cannot show in the output."""
    return sorted(chains, key=lambda path: Haplotype.of(Chains.open(path)))


def owners_of(paths: Sequence[Path]) -> list[Owner]:
    return [Owner(Haplotype.of(chains), chains.contig_names()) for chains in in_order(paths)]
