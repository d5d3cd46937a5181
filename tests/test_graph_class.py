"""`haploom.Graph`, and GFA as other programs write it."""

import doctest

import gfapy
import pytest

from haploom import DataError, Graph, UsageError
from haploom.api import graph as graph_module
from haploom.formats.files.output_files import replacing
from simulate import reverse_complement

SPADES = """H\tVN:Z:1.2
L\t7\t+\tx_1\t-\t3M
S\t7\tacgtaCCG\tDP:f:12.5\tKC:i:80
S\tx_1\tTTTCGG
S\tlast\t*\tLN:i:4
A\t7\t0\t+\tread\t0\t8
J\tx_1\t-\tlast\t+\t2
C\t7\t+\tlast\t+\t0\t4M
P\tNODE_1_length_17\t7+,x_1-;last+\t*
"""
GFA2 = """H\tVN:Z:2.0
S\t7\t8\tACGTACCG\tDP:f:12.5\tKC:i:80
S\tx_1\t6\tTTTCGG
S\tlast\t4\t*
E\te\tx_1-\t7+\t3\t6$\t5\t8$\t*
E\t*\t7+\tlast+\t2\t6\t0\t4$\t*
G\tg\tx_1-\tlast+\t2\t*
U\tset\t7 last
O\tNODE_1_length_17\t7+ e+ x_1- last+
"""


def five_nodes():
    """Figure 1 of Yanes et al. 2019."""
    graph = Graph()
    for sequence in "CTACGGA", "GACCTTA", "AATACGGTCC", "TTACGAA", "CTGATATGA":
        graph.add_node(sequence)
    for link in (-1, 2, -2), (-1, -3, -3), (-2, 4, -3), (3, 4, -2), (-4, 5, 10):
        graph.add_link(*link)
    return graph


def described(graph):
    nodes = [(node.name, node.sequence()) for node in graph.nodes()]
    paths = [(path.name, path.start, path.nodes) for path in graph.paths()]
    return nodes, graph.links().rows(), paths


def test_the_papers_five_nodes():
    graph = five_nodes()
    assert [(link.distance, link.node.id) for link in graph.node(1).next()] == [(-3, -3), (-2, 2)]
    node = graph.node(1).next()[0].node
    assert [(link.distance, link.node.id) for link in node.previous()] == [(-3, 1)]
    assert node.sequence() == "GGACCGTATT"
    assert node.parallels() == [graph.node(2)]
    assert graph.node(4).parallels() == graph.node(1).parallels() == []
    path = graph.path([1, -3, 4, 5])
    assert path.sequence() == "CTACGGACCGTATTACGAANNNNNNNNNNCTGATATGA"
    assert path.reverse().nodes == (-5, -4, 3, -1)
    assert path.reverse().sequence() == reverse_complement(path.sequence())


def test_the_example_in_the_help_gives_what_it_shows():
    result = doctest.testmod(graph_module)
    assert result.attempted
    assert not result.failed


def test_two_writers_of_one_file_do_not_meet_and_it_has_the_usual_permissions(tmp_path):
    path = tmp_path / "out.gfa"
    with replacing(path) as partial:
        partial.write_text("the slower writer")
        five_nodes().write(path)
    assert path.read_text() == "the slower writer"
    assert list(tmp_path.iterdir()) == [path]
    (tmp_path / "usual").touch()
    assert path.stat().st_mode == (tmp_path / "usual").stat().st_mode


@pytest.mark.parametrize("version", [1, 2])
def test_what_is_written_is_valid_and_reads_back(tmp_path, version):
    (tmp_path / "in.gfa").write_text(SPADES)
    for graph in five_nodes(), Graph.read(tmp_path / "in.gfa"):
        graph.write(tmp_path / "out.gfa", version)
        gfapy.Gfa.from_file(str(tmp_path / "out.gfa")).validate()
        assert described(Graph.read(tmp_path / "out.gfa")) == described(graph)
    assert "\tDP:f:12.5\tKC:i:80\n" in (tmp_path / "out.gfa").read_text()


@pytest.mark.parametrize(
    "data", [SPADES.encode(), SPADES.replace("\n", "\r\n").encode("utf-16"), GFA2.encode()]
)
def test_an_assemblers_file(tmp_path, data):
    (tmp_path / "in.gfa").write_bytes(data)
    graph = Graph.read(tmp_path / "in.gfa")
    assert graph.links().rows() == [(1, -2, -3), (-2, 3, 2)]
    assert [(path.name, path.sequence()) for path in graph.paths()] == [
        ("NODE_1_length_17", "ACGTACCGAAANNNNNN")
    ]
    assert graph.node("x_1").id == 2
    assert graph.node(graph.add_node("AC")).name == "4"


@pytest.mark.parametrize("format", ["gfa1", "gfa2"])
def test_a_builds_exports_are_its_graph(built, format):
    assert described(Graph.read(built.export(format))) == described(
        Graph.read(built.folder / "graph.gfa.gz")
    )


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("S\tb", "it has 2 fields, not 3"),
        ("S b ACGT", "it does not start with a letter and a tab"),
        ("S\ta\tAC", "the segment's name 'a' is empty or taken"),
        ("S\tb\tAC-T", "the sequence holds '-'"),
        ("S\tb\tAC\tSO:i:x", "'x' is not a whole number"),
        ("L\ta\t+\tb\t+\t0M", "there is no segment 'b'"),
        ("L\ta\t+\ta\t>\t0M", "'>' is neither \\+ nor -"),
        ("L\ta\t+\ta\t+\t2", "'2' is not a CIGAR string"),
        ("L\ta\t+\ta\t+\t9M", "an overlap of 9 is longer than its segments"),
        ("P\tp\ta+,b+\t*", "there is no segment 'b'"),
        ("W\ts\t1\tc\t0\t4\ta", "the walk does not start with > or <"),
    ],
)
def test_a_malformed_file_is_named_with_its_line(tmp_path, line, cause):
    (tmp_path / "in.gfa").write_text(f"# comment\nS\ta\tACGT\n\n{line}\n")
    with pytest.raises(DataError, match=f"in.gfa: line 4 is not valid GFA, as {cause}"):
        Graph.read(tmp_path / "in.gfa")


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda graph: graph.node(6), "node 6: there is none"),
        (lambda graph: graph.node("x"), "none of this name"),
        (lambda graph: graph.add_node("MKLE"), "this is not DNA"),
        (lambda graph: graph.add_link(-1, 0), "node 0: there is none"),
        (lambda graph: graph.add_link(-1, 2, -8), "overlaps more than a whole node"),
        (lambda graph: graph.path([1, 3]), "no link leads from 1 to 3"),
        (lambda graph: graph.node(1).coverage("x"), "Call Workspace.count_kmers"),
    ],
)
def test_a_wrong_call_says_why(misuse, message):
    with pytest.raises(UsageError, match=message):
        misuse(five_nodes())
