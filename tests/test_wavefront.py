"""The graph wavefront and the shortest walks, against enumerating every walk of a small graph."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from haploom.formats.texts import Texts
from haploom.graph.sequence_graph import SequenceGraph, distinct_links
from haploom.mapping.strands import strands_of
from haploom.mapping.walks import shortest_walks
from haploom.mapping.wavefront import advance, empty_waves
from haploom.sequence.bases import as_bases

WAVES = empty_waves()


@st.composite
def graphs(draw, shortest, longest):
    """With cycles and inversions."""
    texts = draw(
        st.lists(st.text("ACGT", min_size=shortest, max_size=longest), min_size=1, max_size=4)
    )
    steps = st.integers(2, 2 * len(texts) + 1)
    links = draw(st.lists(st.tuples(steps, steps, st.just(0)), max_size=6))
    return strands_of(
        SequenceGraph(Texts.of(texts), distinct_links(np.array(links, np.int64).reshape(-1, 3)))
    )


def text_of(strands, vertex):
    return strands.bases[strands.bounds[vertex] : strands.bounds[vertex + 1]].tobytes().decode()


def all_walks(strands, walk, length):
    yield walk
    if sum(len(text_of(strands, vertex)) for vertex in walk) < length:
        for target, _ in strands.links[
            strands.first_links[walk[-1]] : strands.first_links[walk[-1] + 1]
        ]:
            yield from all_walks(strands, [*walk, int(target)], length)


def edit_distances(text, query):
    """Of each prefix of the query to each prefix of the text."""
    rows = [list(range(len(text) + 1))]
    for letter in query:
        above, row = rows[-1], [len(rows)]
        for at, other in enumerate(text):
            row.append(min(above[at] + (letter != other), above[at + 1] + 1, row[-1] + 1))
        rows.append(row)
    return rows


@given(graphs(3, 6), st.text("ACGT", min_size=1, max_size=8))
def test_the_extension_ends_on_a_walk_that_no_other_beats(strands, query):
    trail, _, _ = advance(strands, WAVES, as_bases(query), (0, 0, 0))
    spelled = ""
    for index, (_, vertex, position) in enumerate(trail.tolist()):
        is_last = index == len(trail) - 1
        if is_last or position == strands.bounds[vertex + 1]:
            spelled += text_of(strands, vertex)[: position - strands.bounds[vertex]]
    reach = trail[-1, 0]
    texts = (
        "".join(text_of(strands, v) for v in walk)
        for walk in all_walks(strands, [0], 2 * len(query))
    )
    fewest = np.min([[min(row) for row in edit_distances(text, query)] for text in texts], axis=0)
    assert edit_distances(spelled, query)[reach][-1] == fewest[reach]
    scores = np.arange(len(query) + 1) - 3 * fewest
    assert scores[reach] + 6 * (reach == len(query)) >= scores.max()


@given(graphs(21, 40), st.data())
def test_the_shortest_walks_are_real_and_the_first_is_the_shortest_of_all(strands, data):
    goal = data.draw(st.integers(0, len(strands.lines) - 1))
    found = shortest_walks(strands, (0, 0), (goal, int(strands.bounds[goal]) + 1), 90)
    lengths = {
        tuple(walk): sum(len(text_of(strands, vertex)) for vertex in walk[:-1]) + 1
        for walk in all_walks(strands, [0], 91)
        if walk[-1] == goal
    }
    assert all(lengths[tuple(walk[1:])] == walk[0] <= 90 for walk in found)
    assert [walk[0] for walk in found[:1]] == sorted(n for n in lengths.values() if n <= 90)[:1]
