"""The warnings of a build: what looks like a mistake in its input.

Some follow from the files and names alone, and others only from the alignments. A haplotype is
described by its *meta*, which its store and later its chains carry.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import covered_twice, merge_intervals
from haploom.core.errors import some_of
from haploom.core.genome_meta import HaplotypeMeta, ReferenceMeta
from haploom.formats.genomes.haplotype_names import HAPLOTYPE_WORDS
from haploom.results.summary import edit_distances, haplotype_totals

_MIN_PLACED_SHARE = 0.8
_MAX_DIVERGENCE = 0.3
# What is measured scatters around the limit, and gaps add to it.
_DIVERGENCE_TOLERANCE = 0.03
# Of the reference that a haplotype covers. Real duplications and overlapping contigs give less.
_MAX_SHARE_COVERED_TWICE = 0.25
_BETWEEN_WORDS = re.compile(r"[-_. ]+")


def input_warnings(haplotypes: Sequence[HaplotypeMeta]) -> list[str]:
    of_files = (text for meta in haplotypes for text in meta.warnings)
    # The haplotypes of one file have the same.
    return [*dict.fromkeys(of_files), *_of_split_samples(haplotypes)]


def build_warnings(reference: ReferenceMeta, haplotypes: Iterable[Chains]) -> list[str]:
    metas = []
    of_alignments: list[str] = []
    for chains in haplotypes:
        metas.append(chains.meta)
        of_alignments += _of_alignment(chains)
    return list(dict.fromkeys(reference.warnings + input_warnings(metas))) + of_alignments


def _of_split_samples(haplotypes: Sequence[HaplotypeMeta]) -> Iterator[str]:
    """Look for the haplotypes of one individual that have become samples of their own."""
    by_sample = defaultdict(list)
    for meta in haplotypes:
        by_sample[meta.sample].append(meta)
    by_spelling = defaultdict(list)
    by_individual = defaultdict(list)
    for sample, own in sorted(by_sample.items()):
        words = _BETWEEN_WORDS.split(sample.casefold())
        by_spelling[tuple(words)].append(sample)
        if len(own) > 1:
            continue
        others = tuple(word for word in words if word not in HAPLOTYPE_WORDS)
        if 0 < len(others) < len(words):
            by_individual[others].append(sample)
        if own[0].is_numbered_by_sheet and own[0].haplotype > 1:
            yield (
                f"sample {sample!r} has only haplotype {own[0].haplotype} ({own[0].file}). "
                "If that belongs to another sample, write that sample's name in its row."
            )
    for causes, cause in (
        (by_spelling, "differ only in letter case or punctuation"),
        (by_individual, "are named like the haplotypes of one"),
    ):
        for samples in causes.values():
            if len(samples) > 1:
                yield (
                    f"the samples {some_of(list(map(repr, samples)))} {cause}. If they are one, "
                    "give them one name and the haplotypes 1 and 2 in a sheet."
                )


def _of_alignment(chains: Chains) -> Iterator[str]:
    totals = haplotype_totals(chains)
    name = f"{totals.sample}#{totals.haplotype} ({totals.file})"
    share = totals.placed_bases / max(1, totals.bases - totals.gap_bases)
    if share < _MIN_PLACED_SHARE:
        yield (
            f"only {share:.1%} of {name} could be placed. Check that it is of the same species "
            f"and region as the reference, and no more than {_MAX_DIVERGENCE:.0%} divergent."
        )
    if not len(chains.table):
        return
    distances, aligned = edit_distances(chains)
    divergence = distances.sum() / aligned.sum()
    if divergence > _MAX_DIVERGENCE + _DIVERGENCE_TOLERANCE:
        yield (
            f"{name} differs from the reference in {divergence:.1%} of its aligned bases, which is "
            f"beyond the limit of {_MAX_DIVERGENCE:.0%} divergence, so its variants may be wrong. "
            "Choose a closer reference."
        )
    intervals = chains.table["start"], chains.table["end"]
    covered = np.diff(merge_intervals(*intervals), axis=0).sum()
    twice = np.diff(covered_twice(*intervals), axis=0).sum() / covered
    if twice > _MAX_SHARE_COVERED_TWICE:
        yield (
            f"{name} covers the reference more than once ({twice:.0%} of what it covers), so it "
            "may hold several genomes, whose genotypes are then wrong. If each record is a genome, "
            "give --split records. Otherwise give each haplotype a file of its own."
        )
