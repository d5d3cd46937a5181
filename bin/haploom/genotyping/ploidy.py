"""Where a sample has one haplotype, and where two."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from haploom.errors import UsageError, bad_file
from haploom.formats.inputs import decode, read_blocks
from haploom.genotyping.regions import Locus

# The number of a sequence of the reference, a start and an end.
Interval = tuple[int, int, int]

_NAMED_INTERVAL = re.compile(r"(.+):([0-9]+)-([0-9]+)")
_BED_COMMENTS = ("#", "track ", "browser ")


@dataclass(frozen=True)
class Ploidy:
    usual: int
    haploid: Sequence[Interval]

    def at(self, locus: Locus) -> int:
        for sequence, start, end in self.haploid:
            if sequence == locus.sequence and start <= locus.offset < end:
                return 1
        return self.usual

    def within(self, first: Locus, last: Locus) -> "Ploidy":
        """Keep the intervals that touch the stretch from one locus to another."""
        touching = [
            (sequence, start, end)
            for sequence, start, end in self.haploid
            if Locus(sequence, end) > first and Locus(sequence, start) <= last
        ]
        return Ploidy(self.usual, touching)


def haploid_intervals(given: str, lengths: Mapping[str, int]) -> list[Interval]:
    """Read a BED file, or a list such as `chrY,chrX:2781480-155701382`, which counts from 1.

    `lengths` has the reference's sequences in order.
    """
    numbers = {name: number for number, name in enumerate(lengths)}
    words = [given] if given in lengths else given.replace(",", " ").replace(";", " ").split()
    if not set(words) <= lengths.keys() and _is_file(given):
        return _bed_intervals(Path(given), numbers)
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
                f"or NAME or NAME:FROM-TO with a name such as {_examples(numbers)}."
            )
    return intervals


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # A long list of names is too long for a path.
        return False


def _bed_intervals(path: Path, numbers: Mapping[str, int]) -> list[Interval]:
    intervals = []
    for number, line in enumerate(decode(b"".join(read_blocks(path))).splitlines(), 1):
        if not line.strip() or line.startswith(_BED_COMMENTS):
            continue
        name, start, end, *_ = *line.split(), "", ""
        if not (start.isdecimal() and end.isdecimal() and int(start) <= int(end)):
            raise bad_file(path, f"line {number} is not BED", "Give a name, a start and an end")
        if name not in numbers:
            cause = f"line {number} has {name!r}, which the reference lacks"
            raise bad_file(path, cause, f"Use names such as {_examples(numbers)}")
        intervals.append((numbers[name], int(start), int(end)))
    return intervals


def _examples(numbers: Mapping[str, int]) -> str:
    return ", ".join(list(numbers)[:3])
