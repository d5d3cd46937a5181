"""Reading intervals of the reference from a BED file."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from haploom.core.errors import bad_file
from haploom.formats.features.gff_attributes import intervals_in


class Feature(NamedTuple):
    sequence: int  # Its number in the reference.
    start: int
    end: int
    name: str


def read_bed(path: Path, lengths: Mapping[str, int]) -> list[Feature]:
    """`lengths` has the reference's sequences in order. A feature without a name gets its place."""
    numbers = {name: number for number, name in enumerate(lengths)}
    features: list[Feature] = []
    for number, (sequence, first, last, _, name) in intervals_in(path):
        if sequence not in numbers:
            cause = f"line {number} has {sequence!r}, which the reference lacks"
            raise bad_file(path, cause, f"Use names such as {examples(lengths)}")
        place = f"{sequence}:{first + 1}-{last}"
        features.append(Feature(numbers[sequence], first, last, _printable(name) or place))
    return features


def read_features(path: Path, lengths: Mapping[str, int]) -> list[Feature]:
    """Read a file that must have features, each of them on its sequence."""
    features = read_bed(path, lengths)
    if not features:
        raise bad_file(path, "the file holds no intervals", "Give a name, a start and an end")
    sizes = list(lengths.values())
    for own in features:
        if not own.start < min(own.end, sizes[own.sequence]):
            cause = f"{own.name} is empty, or lies past the end of its sequence"
            raise bad_file(path, cause, "Give places on the reference of the build")
    return features


def _printable(name: str) -> str:
    return "".join(filter(str.isprintable, " ".join(name.split())))


def examples(lengths: Mapping[str, int]) -> str:
    return ", ".join(list(lengths)[:3])
