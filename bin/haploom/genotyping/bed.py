"""Reading intervals of the reference from a BED file."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from haploom.errors import bad_file
from haploom.formats.inputs import decode, read_blocks

_COMMENTS = ("#", "track ", "track\t", "browser ")
_HEADER_WORDS = {"start", "chromstart", "begin"}
_NUMBER = re.compile(r"[0-9]+(\.0|(\.[0-9]+)?[eE]\+?[0-9]+)?")
_SEPARATORS = re.compile(r"\s*[,;]\s*")


class Feature(NamedTuple):
    sequence: int  # Its number in the reference.
    start: int
    end: int
    name: str


def read_bed(path: Path, lengths: Mapping[str, int]) -> list[Feature]:
    """`lengths` has the reference's sequences in order. A feature without a name gets its place."""
    numbers = {name: number for number, name in enumerate(lengths)}
    features: list[Feature] = []
    for number, line in enumerate(decode(b"".join(read_blocks(path))).splitlines(), 1):
        if not line.strip() or line.lstrip().startswith(_COMMENTS):
            continue
        sequence, start, end, name, *_ = *_cells(line), "", "", ""
        if not features and start.lower() in _HEADER_WORDS:
            continue
        first, last = _whole_number(start), _whole_number(end)
        if not 0 <= first <= last:
            raise bad_file(path, f"line {number} is not BED", "Give a name, a start and an end")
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


def _whole_number(text: str) -> int:
    """Also read 1e+05 and 100000.0, as R and spreadsheets write them. Anything else is -1."""
    return int(float(text)) if _NUMBER.fullmatch(text) and float(text).is_integer() else -1


def _printable(name: str) -> str:
    return "".join(filter(str.isprintable, " ".join(name.split())))


def _cells(line: str) -> list[str]:
    for cells in line.strip().split("\t"), line.split(), _SEPARATORS.split(line):
        if len(cells) >= 3 and not cells[0].endswith((",", ";")):
            break
    return [cell.strip().strip('"') for cell in cells]


def examples(lengths: Mapping[str, int]) -> str:
    return ", ".join(list(lengths)[:3])
