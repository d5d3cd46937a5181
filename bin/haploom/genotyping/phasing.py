"""Which side of each heterozygous bubble belongs to which haplotype."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from haploom.arrays import Ints, changes


@dataclass(frozen=True)
class Phased:
    paths: list[list[Ints]]
    blocks: Ints  # For each arc in a bubble, the first bubble that reads connect it to; else -1.


def phase(
    paths: list[list[Ints]], arcs: int, reads: Iterable[Ints], haplotypes: Iterable[Ints]
) -> Phased:
    """`reads` and `haplotypes` give rows of a number and an arc that it takes.

    Each bubble follows the reads that connect it to earlier ones, or else the graph's haplotypes.
    """
    sides, count = np.full(arcs, -1), 0  # Twice an arc's bubble, plus its path.
    for pair in paths:
        shared = [np.isin(path, other, assume_unique=True) for path, other in (pair, pair[::-1])]
        for side, (path, is_shared) in enumerate(zip(pair, shared, strict=True)):
            bubbles = count + np.cumsum(changes(is_shared) & ~is_shared) - 1
            sides[path[~is_shared]] = 2 * bubbles[~is_shared] + side
        count = int(bubbles[-1]) + 1
    by_reads, by_haplotypes = _votes(sides, reads), _votes(sides, haplotypes)
    swapped, blocks = [False] * count, list(range(count))
    for bubble in range(count):
        for votes in by_reads, by_haplotypes:
            own = votes.get(bubble, {})
            if total := sum(-n if swapped[earlier] else n for earlier, n in own.items()):
                swapped[bubble] = total < 0
                if votes is by_reads:
                    blocks[bubble] = blocks[max(own, key=lambda earlier: abs(own[earlier]))]
                break
    final = np.where(sides < 0, -1, sides & 1 ^ np.array([*swapped, False])[sides >> 1])
    phased = []
    for first, second in paths:
        both = np.concatenate([first, second[sides[second] >= 0]])
        # Along a path, the bubbles and the shared stretches between them take turns.
        stretches = np.concatenate(
            [np.cumsum(changes(sides[path] >> 1)) for path in (first, second)]
        )
        stretches = stretches[np.append(np.ones(len(first), np.bool_), sides[second] >= 0)]
        both = both[np.argsort(stretches, kind="stable")]
        phased.append([both[final[both] != 1 - side] for side in range(2)])
    return Phased(phased, np.array([*blocks, -1])[sides >> 1])


def _votes(sides: Ints, tables: Iterable[Ints]) -> dict[int, dict[int, int]]:
    """For each bubble and each earlier one: those who stay on their path, less those who cross."""
    counted: Counter[tuple[int, int, int]] = Counter()
    for table in tables:
        table = table[table[:, 1] >= 0]
        rows = np.column_stack([table[:, 0], sides[table[:, 1]]])
        rows = np.unique(rows[rows[:, 1] >= 0], axis=0)
        earlier, later = rows[:-1, 1], rows[1:, 1]
        linked = (rows[1:, 0] == rows[:-1, 0]) & (earlier >> 1 < later >> 1)
        columns = later >> 1, earlier >> 1, (earlier ^ later) & 1
        counted.update(zip(*(column[linked].tolist() for column in columns), strict=True))
    votes: dict[int, dict[int, int]] = defaultdict(dict)
    for (bubble, other, crosses), count in counted.items():
        votes[bubble][other] = votes[bubble].get(other, 0) + (-count if crosses else count)
    return votes
