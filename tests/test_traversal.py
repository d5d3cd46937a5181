"""The chaining program, against an enumeration of the traversals of the NovoGraph paper."""

import math
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import DELETION, INSERTION, MATCH, MISMATCH, encode
from haploom.align.local.collinear import Jumps, best_traversal

QUERY_LENGTH = 500
OPERATIONS = {"=": MATCH, "X": MISMATCH, "I": INSERTION, "D": DELETION}


class Point(NamedTuple):
    """A point of a diagonal, with the diagonal's score up to there."""

    ref: int
    query: int
    score: int


# What one column of each operation adds to a point.
MOVES = {"=": Point(1, 1, 1), "X": Point(1, 1, -1), "I": Point(0, 1, -1), "D": Point(1, 0, -1)}


def diagonals(spread, longest):
    """Draw a few diagonals, each as its two starts and its runs, such as (3, 0, [("=", 5)])."""
    run = st.tuples(st.sampled_from("====XID"), st.integers(1, longest))
    start = st.integers(0, spread)
    diagonal = st.tuples(start, start, st.lists(run, min_size=1, max_size=3))
    return st.lists(diagonal, min_size=1, max_size=4)


def as_alignment(ref, query, runs):
    cigar = np.array([encode(OPERATIONS[letter], length) for letter, length in runs])
    return Alignment(ref, query, cigar)


def path_of(ref, query, runs):
    """List every point of a diagonal."""
    path = [Point(ref, query, 0)]
    for letter in "".join(letter * length for letter, length in runs):
        last = path[-1]
        move = MOVES[letter]
        path.append(Point(last.ref + move.ref, last.query + move.query, last.score + move.score))
    return path


def cost(skipped, concave):
    return min(skipped, 10 + int(2 * math.sqrt(skipped))) if concave else skipped


def level_with(path, others):
    """Select the points of a path that share a reference or query position with one of `others`."""
    return {
        point
        for point in path
        if any(point.ref == other.ref or point.query == other.query for other in others)
    }


def entries_and_exits(path, paths):
    other_starts = [other[0] for other in paths if other is not path]
    other_ends = [other[-1] for other in paths if other is not path]
    entries = (level_with(path, other_ends) - {path[-1]}) | {path[0]}
    exits = (level_with(path, other_starts) - {path[0]}) | {path[-1]}
    return entries, exits


def enumerate_best(specs, concave):
    """Find the best score by trying every way from the paper's ORIGIN to its TERMINUS."""
    paths = [path_of(*spec) for spec in specs]
    # Every way to follow one diagonal, from an entry to a later exit.
    visits = [
        (entry, exit_)
        for entries, exits in (entries_and_exits(path, paths) for path in paths)
        for entry in entries
        for exit_ in exits
        if exit_.ref + exit_.query > entry.ref + entry.query
    ]

    def best_by(entry, exit_):
        return exit_.score - entry.score + best_from(exit_.ref, exit_.query)

    @cache
    def best_from(ref, query):
        scores = [0 if concave else query - QUERY_LENGTH]  # Straight to TERMINUS.
        for entry, exit_ in visits:
            if ref <= entry.ref and query <= entry.query:
                skipped = entry.ref - ref + entry.query - query
                scores.append(best_by(entry, exit_) - cost(skipped, concave))
        return max(scores)

    return max(best_by(entry, exit_) - (0 if concave else entry.query) for entry, exit_ in visits)


def rescore(sections, concave):
    """Score a traversal as the paper does, and check that no jump goes backwards."""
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
    assert rescore(found.legs, concave) == found.score - (0 if concave else QUERY_LENGTH)
    expected = enumerate_best(specs, concave)
    # A traversal that only loses is of no use, and there the two may differ in what they allow.
    if expected > (0 if concave else -QUERY_LENGTH):
        assert rescore(found.legs, concave) == expected


def test_overlapping_diagonals_are_joined_at_a_within_diagonal_point():
    overlapping = [as_alignment(0, 0, [("=", 100)]), as_alignment(80, 100, [("=", 100)])]
    first, second = best_traversal(overlapping, Jumps(False, 1000)).legs
    assert first.score + second.score == 180
    assert second.query_start - first.query_end == 20
    assert second.ref_start == first.ref_end


def test_only_the_concave_cost_bridges_a_long_deletion_and_only_within_the_limit():
    pair = [as_alignment(0, 0, [("=", 1000)]), as_alignment(21_000, 1000, [("=", 1000)])]
    assert len(best_traversal(pair, Jumps(concave=True, longest=20_000)).legs) == 2
    assert len(best_traversal(pair, Jumps(concave=True, longest=19_999)).legs) == 1
    assert len(best_traversal(pair, Jumps(concave=False, longest=20_000)).legs) == 1
