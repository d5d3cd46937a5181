"""The chaining program against an enumeration of the paper's traversals."""

import math
from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from haploom.align.alignment import Alignment
from haploom.align.traversal import Jumps, best_traversal

QUERY_LENGTH = 500
MOVES = {"=": (1, 1, 1), "X": (1, 1, -1), "I": (0, 1, -1), "D": (1, 0, -1)}


def diagonals(spread, longest):
    operation = st.tuples(st.sampled_from("====XID"), st.integers(1, longest))
    start = st.integers(0, spread)
    one = st.tuples(start, start, st.lists(operation, min_size=1, max_size=3))
    return st.lists(one, min_size=1, max_size=4)


def as_alignment(ref, query, operations):
    return Alignment(ref, query, np.array([n << 2 | "=XID".index(op) for op, n in operations]))


def path_of(ref, query, operations):
    path = [(ref, query, 0)]
    for letter in "".join(op * n for op, n in operations):
        path.append(tuple(a + b for a, b in zip(path[-1], MOVES[letter], strict=True)))
    return path


def cost(skipped, concave):
    return min(skipped, 10 + int(2 * math.sqrt(skipped))) if concave else skipped


def enumerate_best(specs, concave):
    paths = [path_of(*spec) for spec in specs]

    def points(own, corner):
        """A diagonal's own corner, and its points that are level with that of another."""
        others = [path[corner] for path in paths if path is not own]
        level = {p for p in own if any(p[0] == o[0] or p[1] == o[1] for o in others)}
        return level | {own[corner]}

    entries = [points(path, -1) - {path[-1]} | {path[0]} for path in paths]
    exits = [points(path, 0) - {path[0]} | {path[-1]} for path in paths]
    best_from = {}

    def onwards(at):
        """The best of all ways from an exit point, or from ORIGIN, to TERMINUS."""
        if at not in best_from:
            ways = [0 if concave else at[1] - QUERY_LENGTH] if at else []
            for own_entries, own_exits in zip(entries, exits, strict=True):
                for entry in own_entries:
                    if at is None:
                        jump = 0 if concave else entry[1]
                    elif at[0] <= entry[0] and at[1] <= entry[1]:
                        jump = cost(entry[0] - at[0] + entry[1] - at[1], concave)
                    else:
                        continue
                    later = [end for end in own_exits if sum(end[:2]) > sum(entry[:2])]
                    ways += [end[2] - entry[2] - jump + onwards(end[:2]) for end in later]
            best_from[at] = max(ways)
        return best_from[at]

    return onwards(None)


def rescore(sections, concave):
    score = sum(section.score for section in sections)
    for before, after in pairwise(sections):
        gaps = after.ref_start - before.ref_end, after.query_start - before.query_end
        assert min(gaps) >= 0
        score -= cost(sum(gaps), concave)
    outside = QUERY_LENGTH - (sections[-1].query_end - sections[0].query_start)
    return score if concave else score - outside


@given(st.one_of(diagonals(12, 6), diagonals(120, 45)), st.booleans())
def test_the_program_finds_the_best_traversal(specs, concave):
    found = best_traversal([as_alignment(*spec) for spec in specs], Jumps(concave, 10_000))
    assert rescore(found.sections, concave) == found.score - (0 if concave else QUERY_LENGTH)
    expected = enumerate_best(specs, concave)
    # A traversal that only loses is of no use, and there the two may differ in what they allow.
    if expected > (0 if concave else -QUERY_LENGTH):
        assert rescore(found.sections, concave) == expected


def test_overlapping_diagonals_are_joined_at_a_within_diagonal_point():
    first, second = as_alignment(0, 0, [("=", 100)]), as_alignment(80, 100, [("=", 100)])
    sections = best_traversal([first, second], Jumps(False, 1000)).sections
    assert sum(section.score for section in sections) == 180
    assert sections[1].query_start - sections[0].query_end == 20
    assert sections[1].ref_start == sections[0].ref_end


def test_only_the_concave_cost_bridges_a_long_deletion_and_only_within_the_limit():
    pair = [as_alignment(0, 0, [("=", 1000)]), as_alignment(21_000, 1000, [("=", 1000)])]
    assert len(best_traversal(pair, Jumps(True, 20_000)).sections) == 2
    assert len(best_traversal(pair, Jumps(True, 19_999)).sections) == 1
    assert len(best_traversal(pair, Jumps(False, 20_000)).sections) == 1
