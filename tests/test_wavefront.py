"""The graph wavefront and the shortest walks, against enumerating every walk of a small graph."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from haploom.core.bases import as_bases
from haploom.core.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph, distinct_links
from haploom.mapping.points import POSITION, QUERY, VERTEX, Point
from haploom.mapping.shortest_walks import NO_WALK, least_distance, shortest_walks
from haploom.mapping.strands import TARGET, Place, strands_of
from haploom.mapping.wavefront import advance, empty_waves, search_to_end

WAVES = empty_waves()
ORIGIN = Point(query=0, vertex=0, position=0)


def strands_with(texts, links):
    """Each link is a pair of steps, and has no overlap."""
    table = np.array([(source, target, 0) for source, target in links], np.int64).reshape(-1, 3)
    return strands_of(SequenceGraph(Texts.of(texts), distinct_links(table)))


@st.composite
def graphs(draw, shortest, longest):
    """Draw a graph of up to four segments. It may have cycles and inversions."""
    texts = draw(
        st.lists(st.text("ACGT", min_size=shortest, max_size=longest), min_size=1, max_size=4)
    )
    steps = st.integers(2, 2 * len(texts) + 1)
    return strands_with(texts, draw(st.lists(st.tuples(steps, steps), max_size=6)))


def text_of(strands, vertex):
    return strands.bases[strands.bounds[vertex] : strands.bounds[vertex + 1]].tobytes().decode()


def all_walks(strands, walk, length):
    """Yield a walk, and all that continue it until they have `length` bases."""
    yield walk
    if sum(len(text_of(strands, vertex)) for vertex in walk) < length:
        first, end = strands.first_links[walk[-1]], strands.first_links[walk[-1] + 1]
        for target in strands.links[first:end, TARGET]:
            yield from all_walks(strands, [*walk, int(target)], length)


def edit_distances(text, query):
    """Tabulate the distance of each prefix of the query (a row) to each prefix of the text."""
    rows = [list(range(len(text) + 1))]
    for letter in query:
        above = rows[-1]
        row = [len(rows)]
        for at, other in enumerate(text):
            row.append(min(above[at] + (letter != other), above[at + 1] + 1, row[-1] + 1))
        rows.append(row)
    return rows


def bubble():
    """The graph that is drawn in wavefront.py."""
    return strands_with(["ACG", "TA", "CA", "GGC"], [(2, 4), (2, 6), (4, 8), (6, 8)])


def test_the_trail_of_the_modules_example():
    trail, is_cut_short = advance(bubble(), WAVES, as_bases("ACGTAGTC"), ORIGIN)
    assert trail[:, VERTEX].tolist() == [0, 1, 3, 3]
    assert trail[:, QUERY].tolist() == [3, 5, 6, 8]
    assert not is_cut_short


def test_a_trail_goes_on_through_alleles_that_fit_equally():
    extension = advance(bubble(), WAVES, as_bases("ACGGA"), ORIGIN)
    assert extension.trail[-1, QUERY] == 5


@given(graphs(3, 6), st.text("ACGT", min_size=1, max_size=8))
def test_the_extension_ends_on_a_walk_that_no_other_beats(strands, query):
    trail = advance(strands, WAVES, as_bases(query), ORIGIN).trail
    spelled = ""
    for index, (vertex, position) in enumerate(trail[:, [VERTEX, POSITION]].tolist()):
        is_last = index == len(trail) - 1
        if is_last or position == strands.bounds[vertex + 1]:
            spelled += text_of(strands, vertex)[: position - strands.bounds[vertex]]
    reach = trail[-1, QUERY]
    texts = (
        "".join(text_of(strands, v) for v in walk)
        for walk in all_walks(strands, [0], 2 * len(query))
    )
    fewest = np.min([[min(row) for row in edit_distances(text, query)] for text in texts], axis=0)
    assert edit_distances(spelled, query)[reach][-1] == fewest[reach]
    scores = np.arange(len(query) + 1) - 3 * fewest
    assert scores[reach] + 6 * (reach == len(query)) >= scores.max()


@given(graphs(3, 6), st.text("ACGT", min_size=1, max_size=8), st.integers(0, 3))
def test_the_search_to_the_end_needs_the_fewest_edits_of_any_walk(strands, query, max_edits):
    edits = search_to_end(strands, WAVES, as_bases(query), ORIGIN, max_edits).edits
    fewest = max_edits + 1
    for walk in all_walks(strands, [0], 2 * len(query) + 1):
        # A read is not aligned on past the end of the graph.
        text = "".join(text_of(strands, vertex) for vertex in walk)
        distances = edit_distances(text, query)
        fewest = min(fewest, *distances[-1][:-1])
        last_step = distances[-2][-2] + (text[-1] != query[-1])
        fewest = min(fewest, last_step, distances[-1][-2] + 1)
    assert edits == fewest


@given(graphs(21, 40), st.data())
def test_the_shortest_walks_are_real_and_the_first_is_the_shortest_of_all(strands, data):
    goal = data.draw(st.integers(0, len(strands.lines) - 1))
    found = shortest_walks(strands, Place(0, 0), Place(goal, int(strands.bounds[goal]) + 1), 90)
    lengths = {
        tuple(walk): sum(len(text_of(strands, vertex)) for vertex in walk[:-1]) + 1
        for walk in all_walks(strands, [0], 91)
        if walk[-1] == goal
    }
    assert all(lengths[tuple(route.vertices)] == route.length <= 90 for route in found)
    within_limit = sorted(length for length in lengths.values() if length <= 90)
    assert [route.length for route in found[:1]] == within_limit[:1]
    least = least_distance(strands, Place(0, 0), Place(goal, int(strands.bounds[goal]) + 1), 90)
    assert least == min(within_limit, default=NO_WALK)
