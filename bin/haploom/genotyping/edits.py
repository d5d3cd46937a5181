"""The differences between reads and the graph, from which new alleles come.

An edit replaces what lies between two positions of the forward strand, `after` and `before`.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.align.cigar import MATCH, ON_QUERY
from haploom.arrays import Bases, Ints, Text
from haploom.formats.reads import Reads
from haploom.jit import kernel
from haploom.mapping import hits
from haploom.mapping.batches import both_strands
from haploom.mapping.hits import Hits, blocks_of, cigar_of, position_of
from haploom.mapping.strands import Strands, other_position, vertex_at, vertex_length
from haploom.sequence.bases import N
from haploom.sequence.kmers import hash_bases, scramble

MIN_QUALITY = 10
_MIN_BASE_QUALITY = 33 + 10
_FEWEST_READS, _LEAST_SHARE = 2, 0.1


class Edit(NamedTuple):
    after: int
    before: int
    bases: bytes


class FoundEdits(NamedTuple):
    table: Ints  # After, before, the range of its bases, and a hash of it all.
    bases: Bases

    def edit(self, row: int) -> Edit:
        after, before, first, last, _ = self.table[row].tolist()
        return Edit(after, before, self.bases[first:last].tobytes())


def edits_of(strands: Strands, reads: Reads, found: Hits) -> FoundEdits:
    letters = (reads.bases.data, reads.bases.offsets)
    rated = (reads.qualities.data, reads.qualities.offsets)
    return FoundEdits(*_edits(strands, (found.data, found.offsets), letters, rated))


@dataclass
class EditTally:
    """Counts are kept by hash in a table of fixed size, so errors do not fill the memory."""

    strands: Strands
    _held: dict[int, Edit] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._counts = np.zeros(max(1 << 16, len(self.strands.bases)), np.uint16)

    def add(self, found: FoundEdits, aligned: Ints) -> None:
        """`aligned` has the bases that were aligned to each segment so far."""
        for row in _count(self.strands, self._counts, found.table, aligned, 1).tolist():
            if (digest := int(found.table[row, 4])) not in self._held:
                self._held[digest] = found.edit(row)

    def supported(self, aligned: Ints) -> list[Edit]:
        edits = list(self._held.values())
        table = np.array(
            [(*edit[:2], 0, 0, digest) for digest, edit in self._held.items()], np.int64
        )
        return [
            edits[row]
            for row in _count(self.strands, self._counts, table.reshape(-1, 5), aligned, 0)
        ]


@kernel
def _count(
    strands: Strands, counts: NDArray[np.uint16], table: Ints, aligned: Ints, added: int
) -> Ints:
    """The rows that enough reads support."""
    rows, size = np.empty(len(table), np.int64), 0
    for row in range(len(table)):
        slot, vertex = table[row, 4] % len(counts), vertex_at(strands, table[row, 0])
        counts[slot] = min(0xFFFF, counts[slot] + added)
        depth = aligned[vertex] / vertex_length(strands, vertex)
        rows[size] = row
        size += counts[slot] >= max(_FEWEST_READS, _LEAST_SHARE * depth)
    return rows[:size]


@kernel
def _edits(
    strands: Strands,
    found: tuple[Ints, Ints],
    reads: tuple[Bases, Ints],
    rated: tuple[Text, Ints],
) -> tuple[Ints, Bases]:
    table, out = np.empty((len(found[0]) // 2, 5), np.int64), np.empty(2 * len(reads[0]), np.uint8)
    count = size = 0
    for number in range(len(found[1]) - 1):
        hit = found[0][found[1][number] : found[1][number + 1]]
        if hit[hits.QUALITY] < MIN_QUALITY or hit[hits.MATCHES] == hit[hits.COLUMNS]:
            continue
        read, length = hit[hits.READ], hit[hits.READ_LENGTH]
        query = both_strands(reads[0][reads[1][read] : reads[1][read + 1]])
        qualities, blocks = rated[0][rated[1][read] : rated[1][read + 1]], blocks_of(hit)
        q, start, is_open = hit[hits.QUERY_START], -1, False
        for code in cigar_of(hit):
            if code & 3 == MATCH and is_open and start >= 0:
                after, before = position_of(blocks, start - 1), position_of(blocks, q)
                first, last, strand = start, q, hit[hits.REVERSE]
                if 2 * after >= len(strands.bases):
                    after, before = other_position(strands, before), other_position(strands, after)
                    first, last, strand = length - q, length - start, 1 - strand
                bases = query[strand][first:last]
                own = qualities[length - last : length - first] if strand else qualities[first:last]
                is_sound = 0 <= after < before < len(strands.bases) // 2 and size + len(
                    bases
                ) <= len(out)
                if is_sound and _is_legible(bases, own):
                    for index in range(len(bases)):
                        out[size + index] = bases[index]
                    digest = scramble(
                        scramble(hash_bases(bases) + np.uint64(after)) + np.uint64(before)
                    )
                    table[count, 0] = after
                    table[count, 1] = before
                    table[count, 4] = digest >> np.uint64(1)
                    table[count, 2], table[count, 3] = size, size + len(bases)
                    count, size = count + 1, size + len(bases)
            q, is_open = q + (code >> 2) * ON_QUERY[code & 3], code & 3 != MATCH
            start = start if is_open else q
    return table[:count].copy(), out[:size].copy()


@kernel
def _is_legible(bases: Bases, qualities: Text) -> bool:
    total = 0
    for quality in qualities:
        total += quality
    return N not in bases and total >= _MIN_BASE_QUALITY * len(qualities)
