"""The order of the haplotypes, which is that of their names, in every stage and output."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path

from haploom.align.chains.chains_file import Chains
from haploom.graph.joining import Owner
from haploom.msa.shard_msa import Haplotype


def in_order(chains: Sequence[Path]) -> Iterator[Chains]:
    """Open the haplotypes' chains one after another, in the order of their names."""
    return map(Chains.open, sorted_paths(chains))


def sorted_paths(chains: Sequence[Path]) -> list[Path]:
    """Sort by sample and haplotype, so that the input's order cannot show in the output."""
    return sorted(chains, key=lambda path: _haplotype_in(str(path), _state_of(path)))


def _state_of(path: Path) -> tuple[int, int, int]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_ctime_ns


@lru_cache(maxsize=1 << 17)
def _haplotype_in(path: str, state: tuple[int, int, int]) -> Haplotype:
    """Every stage sorts the same files. `state` makes a file that has changed be read again."""
    return Haplotype.of(Chains.open(Path(path)))


def owners_of(paths: Sequence[Path]) -> list[Owner]:
    return [Owner(Haplotype.of(chains), chains.contig_names()) for chains in in_order(paths)]
