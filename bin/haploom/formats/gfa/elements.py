"""What GFA files hold: segments, links, walks, and the tags of rGFA.

Steps are integers, as `core/steps.py` explains. Three modules know the text of the files:

    line_writer.py    writes every kind of line
    general_parser.py   reads any GFA 1 or GFA 2 file
    fast_parser.py    reads a build's own graph.gfa.gz, much faster and a part at a time
"""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from haploom.core.arrays import Bases, Ints
from haploom.core.names import ContigName
from haploom.core.steps import opposite

# The columns of a table of links. A link leads from the SOURCE step to the TARGET step, which
# starts DISTANCE bases after the source ends: negative for an overlap, positive for a gap.
# A table of `pairs` has only the two steps.
SOURCE, TARGET, DISTANCE = range(3)
STEPS = slice(SOURCE, TARGET + 1)
# GFA 1.0 has no record for a gap, so there it is a link with the size in this tag.
GAP_TAG = b"gp:i:"
_STABLE_TAG = re.compile(rb"(?:^|\t)(S[NOR]):[Zi]:([^\t]+)")


class Segments(NamedTuple):
    """Some segments whose names are integers. `bases` has their sequences end to end."""

    ids: Ints
    lengths: Ints
    bases: Bases


class Links(NamedTuple):
    """Some links without overlaps. `pairs` has the shape (links, 2), and holds steps."""

    pairs: Ints


@dataclass(frozen=True)
class Walk:
    """The steps that spell a contig from `start` to `end`.

    Walks are named `sample#haplotype#contig`, by the PanSN convention. A path with any other
    name has that name as its contig, and an empty sample.
    """

    sample: str
    haplotype: int
    contig: str
    start: int
    end: int
    steps: Ints

    @property
    def name(self) -> str:
        return f"{self.sample}#{self.haplotype}#{self.contig}" if self.sample else self.contig

    @property
    def contig_name(self) -> ContigName:
        return ContigName(self.sample, self.haplotype, self.contig)

    def named(self, name: ContigName) -> Self:
        return replace(self, **name._asdict())

    @property
    def haplotype_name(self) -> str:
        return f"{self.sample}#{self.haplotype}" if self.sample else self.contig


class Origin(NamedTuple):
    """Where a segment is from, as the tags SN, SO and SR of rGFA say (Li, Feng and Chu 2020)."""

    sequence: bytes
    offset: int
    # 0 for the reference, and higher for what was added to it.
    rank: int

    @classmethod
    def from_tags(cls, tags: bytes) -> "Origin | None":
        """Read the tab-separated tags of an S line. Returns None unless all three are there."""
        values = dict(_STABLE_TAG.findall(tags))
        if len(values) < len(cls._fields):
            return None
        try:
            return cls(values[b"SN"], int(values[b"SO"]), int(values[b"SR"]))
        except ValueError:
            return None  # Text under these names, as in SO:Z:x, is some other program's tag.


def reversed_links(pairs: Ints) -> Ints:
    """Write each link as the other strand passes it: 1+ to 2- becomes 2+ to 1-."""
    return opposite(pairs[:, ::-1])


def canonical(pairs: Ints) -> Ints:
    """Write each link in that one of its two ways which starts at the lower step."""
    other_way = reversed_links(pairs)
    is_lower = other_way[:, SOURCE] < pairs[:, SOURCE]
    return np.where(is_lower[:, np.newaxis], other_way, pairs)
