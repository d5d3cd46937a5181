"""The SNP distances in the core, and how many of its columns each pair was compared on.

The tables have a cell for each pair, so their cost cannot be linear. But the work for a cell is
small: a genome is compared with the others only at its own SNPs, and in its own gaps.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Bases, Ints, Text, distinct, offsets_of
from haploom.core.covers import Cover, in_first_only, is_covered, size_of, together
from haploom.core.errors import UsageError
from haploom.core.kernels.byte_cursor import TAB, literal, put_number, put_text
from haploom.core.kernels.jit import borrowing_kernel, kernel
from haploom.exporting.core_alignment import Core
from haploom.exporting.core_rows import Row

# The two tables of so many genomes take 6.4 GB.
MAX_GENOMES = 20_000
_LETTERS_AT_A_TIME = 1 << 22
# Beside the bases of SNPs, these are the letters of a genome at a site.
_AS_REFERENCE, _NO_BASE = 0, 1
_NOT_AVAILABLE = literal("NA")
_ROOM_PER_CELL = 21


def require_few_genomes(count: int) -> None:
    if count > MAX_GENOMES:
        raise UsageError(
            f"--format distances: {count:,} genomes are more than the limit of {MAX_GENOMES:,}, "
            "as the table has a cell for each pair. Choose some with --samples."
        )


class Distances(NamedTuple):
    """Two square tables, with a row and a column for each genome."""

    # The core columns at which two genomes have different bases.
    differences: Ints
    # Those at which both have a base.
    compared: Ints

    @classmethod
    def of(cls, core: Core) -> "Distances":
        require_few_genomes(len(core.rows))
        return cls.between(core.rows, core.columns)

    @classmethod
    def between(cls, rows: Sequence[Row], columns: Cover) -> "Distances":
        missing = [in_first_only(columns, row.covered) for row in rows]
        starts, ends = together(missing)
        gap_counts = np.array([len(own) for own, _ in missing], np.int64)
        gaps = _Gaps(offsets_of(gap_counts), starts, ends)
        compared = _shared_gaps(gaps, np.argsort(starts, kind="stable"))
        each_missing = np.array([size_of(own) for own in missing])
        compared -= each_missing
        compared += size_of(columns) - each_missing[:, None]
        return cls(_differences(rows, columns, gaps), compared)

    def table_text(self, labels: list[str]) -> Iterator[bytes]:
        """Two genomes without a column in common have NA, as they would look like clones."""
        pairs = zip(self.differences, self.compared, strict=True)
        return _square_text(labels, (np.where(compared, own, -1) for own, compared in pairs))

    def compared_text(self, labels: list[str]) -> Iterator[bytes]:
        return _square_text(labels, self.compared)


class _Gaps(NamedTuple):
    """The intervals that genomes lack. Genome i has those from `firsts[i]` to `firsts[i + 1]`."""

    firsts: Ints
    starts: Ints
    ends: Ints


class _Snps(NamedTuple):
    """The SNPs of all genomes, which are listed as `_Gaps` are."""

    firsts: Ints
    sites: Ints
    bases: Bases


def _square_text(labels: list[str], rows: Iterable[Ints]) -> Iterator[bytes]:
    yield ("\t".join(["genome", *labels]) + "\n").encode()
    for label, own in zip(labels, rows, strict=True):
        yield b"".join([label.encode(), _cells_text(own).data, b"\n"])


@kernel
def _cells_text(values: Ints) -> Text:
    """Print each value after a tab, and NA for a negative one."""
    out = np.empty(_ROOM_PER_CELL * len(values), np.uint8)
    at = 0
    for value in values:
        out[at] = TAB
        at = put_text(out, at + 1, _NOT_AVAILABLE) if value < 0 else put_number(out, at + 1, value)
    return out[:at]


def _differences(rows: Sequence[Row], columns: Cover, gaps: _Gaps) -> Ints:
    """Count, for every two rows, the columns at which they have different bases.

    Only *sites* matter: the columns at which some row has a SNP.
    """
    are_kept = [is_covered(columns, row.snps) for row in rows]
    positions = [row.snps[own] for row, own in zip(rows, are_kept, strict=True)]
    bases = np.concatenate([row.snp_bases[own] for row, own in zip(rows, are_kept, strict=True)])
    sites = distinct(*positions)
    firsts = offsets_of(np.array([len(own) for own in positions]))
    snps = _Snps(firsts, sites.searchsorted(np.concatenate(positions)), bases)
    gaps = _Gaps(gaps.firsts, sites.searchsorted(gaps.starts), sites.searchsorted(gaps.ends))

    halves = np.zeros((len(rows), len(rows)), np.int64)
    step = max(1, _LETTERS_AT_A_TIME // len(rows))
    for first in range(0, len(sites), step):
        letters = np.full((step, len(rows)), _AS_REFERENCE, np.uint8)
        _fill_letters(letters, first, snps, gaps)
        _add_half_differences(halves, letters, first, snps)
    _join_halves(halves)
    return halves


@kernel
def _fill_letters(letters: NDArray[np.uint8], first_site: int, snps: _Snps, gaps: _Gaps) -> None:
    """`letters` has a row for each site from `first_site` on, and a column for each genome."""
    end_site = first_site + len(letters)
    for genome in range(letters.shape[1]):
        for snp in range(*_snps_between(snps, genome, first_site, end_site)):
            letters[snps.sites[snp] - first_site, genome] = snps.bases[snp]
        first, end = gaps.firsts[genome], gaps.firsts[genome + 1]
        for gap in range(first + np.searchsorted(gaps.ends[first:end], first_site), end):
            if gaps.starts[gap] >= end_site:
                break
            for site in range(max(gaps.starts[gap], first_site), min(gaps.ends[gap], end_site)):
                letters[site - first_site, genome] = _NO_BASE


@kernel
def _snps_between(snps: _Snps, genome: int, first_site: int, end_site: int) -> tuple[int, int]:
    first = snps.firsts[genome]
    own = snps.sites[first : snps.firsts[genome + 1]]
    return first + int(np.searchsorted(own, first_site)), first + int(
        np.searchsorted(own, end_site)
    )


@kernel
def _add_half_differences(
    halves: Ints, letters: NDArray[np.uint8], first_site: int, snps: _Snps
) -> None:
    """Compare each genome with all others at its own SNPs, and count in halves.

    A difference from another SNP is one half, as the other genome will count it too.
    """
    sums = np.empty(len(halves), np.int32)  # Narrow numbers are added more at a time.
    for genome in range(len(halves)):
        first, end = _snps_between(snps, genome, first_site, first_site + len(letters))
        if first == end:
            continue
        sums[:] = 0
        for snp in range(first, end):
            own, others = snps.bases[snp], letters[snps.sites[snp] - first_site]
            for index in range(len(others)):
                differs = (others[index] != own) & (others[index] != _NO_BASE)
                sums[index] += np.int32(differs) + np.int32(others[index] == _AS_REFERENCE)
        for index in range(len(sums)):
            halves[genome, index] += sums[index]


@borrowing_kernel
def _join_halves(halves: Ints) -> None:
    """Give both cells of each pair their mean, in place."""
    for first in range(len(halves)):
        for second in range(first):
            whole = (halves[first, second] + halves[second, first]) // 2
            halves[first, second] = halves[second, first] = whole


@kernel
def _shared_gaps(gaps: _Gaps, by_start: Ints) -> Ints:
    """Count, for every two genomes, the columns that both lack. `by_start` orders the gaps."""
    genome_count = len(gaps.firsts) - 1
    halves = np.zeros((genome_count, genome_count), np.int64)
    genomes = np.searchsorted(gaps.firsts, by_start, "right") - 1
    starts, ends = gaps.starts[by_start], gaps.ends[by_start]
    for gap in range(len(starts)):
        halves[genomes[gap], genomes[gap]] += ends[gap] - starts[gap]
        for later in range(gap + 1, len(starts)):
            if starts[later] >= ends[gap]:
                break
            halves[genomes[gap], genomes[later]] += 2 * (
                min(ends[gap], ends[later]) - starts[later]
            )
    _join_halves(halves)
    return halves
