"""What each window of a sample says, whichever site in it is asked about."""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from haploom.core.arrays import Flags, Floats, ranges
from haploom.genotyping.known.path_variants import Variant
from haploom.genotyping.local.call_windows import as_table
from haploom.genotyping.local.examination import Examination
from haploom.genotyping.local.trust import trusts_by_mapping
from haploom.genotyping.records import filters
from haploom.genotyping.records.coverage import are_deep
from haploom.genotyping.records.filters import AlleleReads
from haploom.genotyping.records.qualities import phred

_USUAL_UNSURE_SHARE = 0.02
_MIN_MIXED_READS = 4
# At their worst places, reads repeat an error this many times as often as they err on average.
_WORST_ERROR_OVER_MEAN = 10
# A base is decided by so many reads for each haplotype that has it.
MIN_DECIDING_DEPTH = 2.5


class Verdicts:
    def __init__(self, found: Examination) -> None:
        self.alleles = found.alleles
        self.called: list[list[int]] = found.genotypes.called.tolist()
        self.depths: list[float] = found.support.depths.tolist()
        self.blocks: list[int] = found.genotypes.blocks.tolist()
        self.misfits: list[float] = _misfits(found).tolist()
        self._windows = found.windows
        self._genotypes, self._support = found.genotypes, found.support
        self._on_reference = sorted(
            (*own.interval, number) for number, own in enumerate(found.alleles) if own.variants
        )
        starts, ends, _ = as_table(found.windows)
        self._is_deep = are_deep(found.depths, starts)
        self._minor = (
            self._minor_alleles(found.error_rate) if len(found.template.sides) == 1 else {}
        )
        self._doubts = [self._doubts_of(window) for window in range(len(found.windows))]

        first, second = found.genotypes.called.T
        numbers = np.arange(len(first))
        chances = found.genotypes.chances
        sure = chances[numbers, first, second] + chances[numbers, second, first] * (first != second)
        self.is_doubtful: Flags = sure < 1 - 10 ** (-filters.MIN_QUALITY / 10)
        self.is_doubtful |= np.array(list(map(bool, self._doubts)), np.bool_)
        self.is_doubtful[list(self._minor)] = True
        # For each base of the template.
        self.is_undecided: Flags = found.sure_depths < MIN_DECIDING_DEPTH
        is_masked = self.is_doubtful & ~np.array([own.is_long for own in found.windows], np.bool_)
        self.is_undecided[ranges(starts[is_masked], (ends - starts)[is_masked])] = True

    def window_over(self, start: int, end: int) -> int:
        """Return the window on the reference that holds an interval, or -1."""
        index = bisect_right(self._on_reference, (start + 1,)) - 1
        if index >= 0 and end <= self._on_reference[index][1]:
            return self._on_reference[index][2]
        return -1

    def tables(self, window: int) -> tuple[list[list[float]], list[list[float]]]:
        """Return the chances of the ordered genotypes, and their log likelihoods."""
        count = len(self.alleles[window].bases)
        chances, fits = self._genotypes.chances[window], self._genotypes.log_likelihoods[window]
        return chances[:count, :count].tolist(), fits[:count, :count].tolist()

    def reads(self, window: int, as_site: Sequence[int], count: int) -> list[AlleleReads]:
        """Sum the window's reads by the `count` alleles of a site."""
        support = self._support
        columns = (
            own[window].tolist()
            for own in (support.reads, support.forward, support.mapping_qualities)
        )
        sums = [[0.0, 0.0, 0.0] for _ in range(count)]
        for allele, total, forward, qualities in zip(as_site, *columns, strict=False):
            own = sums[allele]
            own[:] = own[0] + total, own[1] + total - forward, own[2] + qualities
        return [AlleleReads(round(total), round(reverse), sum_) for total, reverse, sum_ in sums]

    def is_whole(self, window: int) -> bool:
        """Tell whether all sites of a window pass or fail together, as in a tandem repeat."""
        return self._windows[window].is_repeat and bool(self.alleles[window].variants)

    def quality_of_whole(self, window: int) -> float:
        """The Phred-scaled chance that the window has no variant at all."""
        plain = self.alleles[window].variants.index([])
        return phred(self._genotypes.chances[window, plain, plain])

    def doubts(self, window: int, as_site: Sequence[int]) -> list[str]:
        """Name the filters of a site, but for LowQual."""
        called = self.called[window]
        is_variant = any(as_site[allele] for allele in called)
        doubts = self._doubts[window] if is_variant else []
        if window in self._minor and as_site[self._minor[window]] != as_site[called[0]]:
            return [*doubts, "Mixed"]
        return doubts

    def minor_variants(self) -> set[Variant]:
        """Those of the second alleles of a mixed sample."""
        own = (self.alleles[window].variants[allele:][:1] for window, allele in self._minor.items())
        return {variant for listed in own for variants in listed for variant in variants}

    def _all_reads(self, window: int) -> list[AlleleReads]:
        count = len(self.alleles[window].bases)
        return self.reads(window, range(count), count)

    def has_new_allele(self, window: int) -> bool:
        return bool(self._new_alleles(window))

    def _new_alleles(self, window: int) -> list[int]:
        """The called alleles that are neither the mosaic's nor the reference's."""
        alleles = self.alleles[window]
        others = sorted(set(self.called[window]).difference(alleles.of_sides))
        return [allele for allele in others if not alleles.variants or alleles.variants[allele]]

    def _doubts_of(self, window: int) -> list[str]:
        """Only alleles that the mosaic lacks are judged, as its own have other evidence too."""
        new, called = self._new_alleles(window), set(self.called[window])
        if not new:
            return []
        reads = self._all_reads(window)
        each = [filters.doubts_about_new(reads[allele], reads) for allele in new]
        doubts = [name for name in each[0] if name in each[-1]]
        return doubts + ["HighDepth"] * bool(len(called) > 1 and self._is_deep[window])

    def _minor_alleles(self, error_rate: float) -> dict[int, int]:
        """Find the windows of a haploid sample in which a second allele has many reads."""
        support = self._support
        most = support.contradicting.max(axis=1)
        share = max(filters.MIN_MIXED_SHARE, _WORST_ERROR_OVER_MEAN * error_rate)
        needed = np.maximum(_MIN_MIXED_READS, share * support.depths)
        minor = {}
        for window in np.flatnonzero(most >= needed).tolist():
            allele, reads = int(support.contradicting[window].argmax()), self._all_reads(window)
            if not filters.doubts_about_new(reads[allele], reads):
                minor[window] = allele
        return minor


def _misfits(found: Examination) -> Floats:
    """For each window, the chance that the template itself is wrong there, which limits the GQ.

    Two things show that: reads nearby that are unsure of their place, and more reads that
    contradict the genotype than errors explain.
    """
    starts = as_table(found.windows)[0]
    unsure = 1 - trusts_by_mapping(starts, found.depths, found.sure_depths)
    contradicting = found.support.contradicting.sum(axis=1) / np.maximum(1, found.support.depths)
    unexplained = np.maximum(0, contradicting - _WORST_ERROR_OVER_MEAN * found.error_rate)
    misfits: Floats = (np.maximum(0, unsure - _USUAL_UNSURE_SHARE) + unexplained) / 4
    return misfits
