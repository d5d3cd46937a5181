"""Where a sample has one haplotype, and where two."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.arrays import changes
from haploom.errors import UsageError
from haploom.genotyping.bed import examples, read_bed
from haploom.genotyping.known.backbone import Backbone, Locus

# The number of a sequence of the reference, a start and an end.
Interval = tuple[int, int, int]

_NAMED_INTERVAL = re.compile(r"(.+):([0-9]+)-([0-9]+)")


@dataclass(frozen=True)
class Ploidy:
    usual: int
    haploid: Sequence[Interval]

    def parts(self, backbone: Backbone) -> list["Part"]:
        """Cut a region's coordinates into the intervals that have one ploidy each."""
        is_haploid = np.zeros(backbone.walk_starts[-1], np.bool_)
        sequences = set(backbone.walks[:, 0].tolist())
        for sequence, *interval in self.haploid:
            if sequence in sequences:
                start, end = (backbone.coordinate(Locus(sequence, own)) for own in interval)
                is_haploid[start:end] = True
        bounds = [*np.flatnonzero(changes(is_haploid)).tolist(), len(is_haploid)]
        return [Part(*own, 1 if is_haploid[own[0]] else self.usual) for own in pairwise(bounds)]


class Part(NamedTuple):
    start: int
    end: int
    ploidy: int


def haploid_intervals(given: str, lengths: Mapping[str, int]) -> list[Interval]:
    """Read a BED file, or a list such as `chrY,chrX:2781480-155701382`, which counts from 1.

    `lengths` has the reference's sequences in order.
    """
    numbers = {name: number for number, name in enumerate(lengths)}
    words = [given] if given in lengths else given.replace(",", " ").replace(";", " ").split()
    if not set(words) <= lengths.keys() and _is_file(given):
        return [own[:3] for own in read_bed(Path(given), lengths)]
    intervals = []
    for word in words:
        match = _NAMED_INTERVAL.fullmatch(word)
        if word in lengths:
            intervals.append((numbers[word], 0, lengths[word]))
        elif match and match[1] in lengths and 0 < int(match[2]) <= int(match[3]):
            intervals.append((numbers[match[1]], int(match[2]) - 1, int(match[3])))
        else:
            raise UsageError(
                f"--haploid {word}: neither a file nor a place in the reference. Give a BED file, "
                f"or NAME or NAME:FROM-TO with a name such as {examples(lengths)}."
            )
    return intervals


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # A long list of names is too long for a path.
        return False
