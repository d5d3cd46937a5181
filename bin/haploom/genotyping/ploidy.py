"""Where a sample has one haplotype, and where two."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import changes
from haploom.core.errors import UsageError
from haploom.formats.features.region_text import split_region
from haploom.genotyping.known.backbone import Backbone, Locus
from haploom.genotyping.user_intervals import examples, read_bed

# The number of a sequence of the reference, a start and an end.
Interval = tuple[int, int, int]

# A comma separates two places, unless it stands between the thousands of a position.
_WORD = re.compile(r"[^\s,;]*:(?:[^\s,;]|,(?=[0-9]{3}(?![\w:])))+|[^\s,;]+")


@dataclass(frozen=True)
class Ploidy:
    usual: int
    haploid: Sequence[Interval]
    file: Path | None = None  # The BED file that the intervals are from.

    def spans(self, backbone: Backbone) -> list["Span"]:
        """Cut a region's coordinates into the intervals that have one ploidy each."""
        is_haploid = np.zeros(backbone.walk_starts[-1], np.bool_)
        sequences = set(backbone.walks[:, 0].tolist())
        for sequence, *interval in self.haploid:
            if sequence in sequences:
                start, end = (backbone.coordinate(Locus(sequence, own)) for own in interval)
                is_haploid[start:end] = True
        bounds = [*np.flatnonzero(changes(is_haploid)).tolist(), len(is_haploid)]
        return [Span(*own, 1 if is_haploid[own[0]] else self.usual) for own in pairwise(bounds)]


class Span(NamedTuple):
    start: int
    end: int
    ploidy: int


def haploid_intervals(given: str, lengths: Mapping[str, int]) -> list[Interval]:
    """Read a BED file, or a list such as `chrY,chrX:2781480-155701382`, which counts from 1.

    `lengths` has the reference's sequences in order.
    """
    numbers = {name: number for number, name in enumerate(lengths)}
    if file := haploid_file(given, lengths):
        return [own[:3] for own in read_bed(file, lengths)]
    words = [given] if given in lengths else _WORD.findall(given)
    intervals = []
    for word in words:
        region = split_region(word, is_name=lengths.__contains__)
        if interval := region.interval(lengths.get(region.name, 0)):
            intervals.append((numbers[region.name], *interval))
        else:
            raise UsageError(
                f"--haploid {word}: neither a file nor a place in the reference. Give a BED file, "
                f"or NAME or NAME:FROM-TO with a name such as {examples(lengths)}."
            )
    return intervals


def haploid_file(given: str, lengths: Mapping[str, int]) -> Path | None:
    """Return the file that the text names, unless it is a list of the reference's sequences."""
    if given in lengths or set(_WORD.findall(given)) <= lengths.keys():
        return None
    # `Path.is_file` would raise for a long list of names.
    return Path(given) if os.path.isfile(given) else None  # noqa: PTH113
