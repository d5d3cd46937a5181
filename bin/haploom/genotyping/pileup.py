"""Reads piled up on a graph's segments and links."""

from dataclasses import dataclass

import numpy as np

from haploom.arrays import Ints
from haploom.jit import kernel
from haploom.mapping import hits
from haploom.mapping.hits import Hits, blocks_of, walk_of
from haploom.mapping.strands import Strands, link_between, other_vertex

# A read says little about a link in its last few bases.
_MARGIN = 3


@dataclass
class Pileup:
    """Links are those of `strands`, and each is counted in the direction of the lower source.

    `crossing` has the reads that surely cross a link, and `doubtful` those that may.
    """

    strands: Strands
    alignments: int = 0
    columns: int = 0
    differences: int = 0

    def __post_init__(self) -> None:
        self.aligned = np.zeros(len(self.strands.lines) // 2, np.int64)
        self.crossing, self.doubtful = np.zeros((2, len(self.strands.links)), np.int64)

    def add(self, found: Hits) -> Ints:
        """Returns a row for each crossing: the read, and the link."""
        fields = found.fields
        self.alignments += len(fields)
        self.columns += int(fields[:, hits.COLUMNS].sum())
        self.differences += int((fields[:, hits.OPERATIONS] // 2).sum())
        return _add(
            self.strands, found.data, found.offsets, self.aligned, self.crossing, self.doubtful
        )


@kernel
def _add(
    strands: Strands, data: Ints, offsets: Ints, aligned: Ints, crossing: Ints, doubtful: Ints
) -> Ints:
    crossed, count = np.empty((len(data), 2), np.int64), 0
    for number in range(len(offsets) - 1):
        hit = data[offsets[number] : offsets[number + 1]]
        walk, step = walk_of(hit), 0
        start = max(hit[hits.SURE_START] + 1, hit[hits.QUERY_START] + _MARGIN)
        end = min(hit[hits.SURE_END] - 1, hit[hits.QUERY_END] - _MARGIN)
        for block in blocks_of(hit):
            aligned[min(block[1], other_vertex(strands, block[1]))] += block[hits.LENGTH]
            while walk[step] != block[1]:
                source, target, step = walk[step], walk[step + 1], step + 1
                if source > other_vertex(strands, target):
                    source, target = other_vertex(strands, target), other_vertex(strands, source)
                link = link_between(strands, source, target)
                if start <= block[0] <= end:
                    crossing[link] += 1
                    crossed[count, 0], crossed[count, 1], count = hit[hits.READ], link, count + 1
                else:
                    doubtful[link] += 1
    return crossed[:count].copy()
