"""The optimisation that places a contig, against a search through every path."""

from itertools import pairwise, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from haploom.align.place.path import Nodes, best_path, best_through
from haploom.align.place.transitions import Links

SEGMENTS = 6


@st.composite
def problems(draw):
    """Draw nodes as (segment, place, gain), links as {(source, target): cost}, and a junction."""
    places = range(draw(st.integers(1, 4)))
    nodes = []
    for place in places:
        first, last = sorted(draw(st.integers(0, SEGMENTS - 1)) for _ in range(2))
        nodes += [(own, place, draw(st.integers(-30, 40))) for own in range(first, last + 1)]
    pairs = st.tuples(st.sampled_from(places), st.sampled_from(places))
    links = draw(st.dictionaries(pairs, st.integers(0, 40)))
    return sorted(nodes), links, draw(st.integers(0, 60)), draw(st.permutations(places))


def score_of(path, links, junction):
    score = sum(gain for _, _, gain in path)
    for (segment, place, _), (next_segment, next_place, _) in pairwise(path):
        if (next_segment, next_place) != (segment + 1, place):
            score -= min(junction, links.get((place, next_place), junction))
    return score


def every_path(nodes):
    choices = [[None, *(own for own in nodes if own[0] == segment)] for segment in range(SEGMENTS)]
    paths = ([node for node in chosen if node] for chosen in product(*choices))
    return [path for path in paths if path]


@given(problems())
def test_the_path_and_its_leads_are_those_of_brute_force(problem):
    nodes, links, junction, ranks = problem
    link_table = np.array([(*pair, cost) for pair, cost in links.items()], np.int64).reshape(-1, 3)
    given = Nodes(*np.array(nodes).T.copy()), Links(*link_table.T.copy()), junction, np.array(ranks)
    found = best_path(*given)
    scored = [(score_of(path, links, junction), path) for path in every_path(nodes)]
    assert found.score == max(score for score, _ in scored)
    assert score_of([nodes[own] for own in found.nodes], links, junction) == found.score
    assert best_through(found, *given).tolist() == [
        max(score for score, path in scored if node in path) for node in nodes
    ]
