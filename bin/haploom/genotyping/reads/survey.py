"""What the first pass has learnt of a sample as a whole, and the sequence that fits nowhere.

A *stray* is a short read of a fragment that neither fits the graph nor is anchored in it (see
`placements.py`). Strays come from the middle of long new insertions. So they are assembled, and a
region later takes those contigs whose ends overlap its own reads.

If the graph is of one locus, or the sample is contaminated, most strays are *foreign*: they have
no place in the graph at all. Then they may be too many to assemble.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from haploom.core.bundle import Bundle
from haploom.core.spool import read_spool
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.genotyping.reads.local_assembly import K, contigs_of
from haploom.kmers.counts import count_kmers

# The keys in a spool of leftovers.
STRAYS_KEY, COUNTS_KEY, UNPLACED_KEY = range(3)
# Strays are assembled if they have no more bases than the graph at this depth, or than the minimum.
_MAX_STRAY_DEPTH = 10
_MIN_STRAY_LIMIT = 300_000_000


def most_stray_bases(graph_bases: int) -> int:
    return max(_MIN_STRAY_LIMIT, _MAX_STRAY_DEPTH * graph_bases)


@dataclass(frozen=True)
class _SurveyMeta:
    counts: Counter[str]


@dataclass(frozen=True)
class Survey:
    counts: Counter[str]  # From `first_pass.py`.
    stray_contigs: Texts

    @classmethod
    def of(cls, leftovers: Sequence[Path], graph_bases: int, scratch: Path) -> Self:
        counts: Counter[str] = Counter()
        for path in leftovers:
            for bundle in read_spool(path, COUNTS_KEY):
                counts.update(bundle.meta_as(Counter[str]))
        if counts["stray_bases"] > most_stray_bases(graph_bases):
            return cls(counts, Texts.of([]))
        bundles = (bundle for path in leftovers for bundle in read_spool(path, STRAYS_KEY))
        strays = (Texts.from_arrays(bundle.arrays, "bases") for bundle in bundles)
        return cls(counts, contigs_of(count_kmers(strays, K, scratch / "strays", fewest=2)))

    @classmethod
    def from_bundle(cls, bundle: Bundle) -> Self:
        return cls(bundle.meta_as(_SurveyMeta).counts, Texts.from_arrays(bundle.arrays, "contigs"))

    def as_bundle(self) -> Bundle:
        return Bundle(unparsed(_SurveyMeta(self.counts)), self.stray_contigs.as_arrays("contigs"))

    @property
    def unmapped_share(self) -> float:
        unmapped = self.counts["unmapped_bases"]
        return unmapped / max(1, unmapped + self.counts["placed_bases"])
