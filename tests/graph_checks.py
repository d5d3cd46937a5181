"""A plain GFA reader, and what must hold of the graph files of any build."""

import re
from collections import defaultdict
from itertools import pairwise

from simulate import reverse_complement


def turned(step):
    return step[0], "+" if step[1] == "-" else "-"


class Gfa:
    def __init__(self, lines):
        self.segments = {cells[1]: cells[2] for cells in lines if cells[0] == "S"}
        self.links = [((c[1], c[2]), (c[3], c[4])) for c in lines if c[0] == "L"]
        self.walks = []  # Name, start, end and steps.
        for cells in lines:
            if cells[0] == "W":
                steps = [
                    (n, "+-"[arrow == "<"]) for arrow, n in re.findall(r"([<>])(\d+)", cells[6])
                ]
                self.walks.append(("#".join(cells[1:4]), int(cells[4]), int(cells[5]), steps))
            elif cells[0] in "PO":
                steps = [(step[:-1], step[-1]) for step in re.split("[, ]", cells[2])]
                self.walks.append((cells[1], None, None, steps))
        self.following = defaultdict(set)
        for first, second in self.links:
            self.following[first].add(second)
            self.following[turned(second)].add(turned(first))

    @property
    def bases(self):
        return sum(map(len, self.segments.values()))

    def spell(self, steps):
        assert all(second in self.following[first] for first, second in pairwise(steps))
        return "".join(
            self.segments[n] if way == "+" else reverse_complement(self.segments[n])
            for n, way in steps
        )

    def steps_of(self, name):
        return [step for own, _, _, steps in self.walks if own == name for step in steps]


def assert_compact_and_tidy(graph, is_tangled=False):
    """Where loci are tangled, segments whose IDs are not neighbours cannot always be joined."""
    assert list(graph.segments) == [str(number + 1) for number in range(len(graph.segments))]
    assert all(0 < len(bases) <= 1024 for bases in graph.segments.values())
    either_way = [min(link, (turned(link[1]), turned(link[0]))) for link in graph.links]
    walked = {
        min((a, b), (turned(b), turned(a))) for *_, steps in graph.walks for a, b in pairwise(steps)
    }
    assert sorted(either_way) == sorted(walked)
    assert {n for *_, steps in graph.walks for n, _ in steps} == set(graph.segments)
    ends = {step for *_, steps in graph.walks for step in (steps[-1], turned(steps[0]))}
    last_on_reference = max(
        int(n) for name, *_, steps in graph.walks if name.startswith("reference#") for n, _ in steps
    )
    for first, second in graph.links:
        lower, higher = sorted([first[0], second[0]], key=int)
        if len(graph.segments[lower]) == 1 and int(lower) <= last_on_reference < int(higher):
            continue  # Unplaced sequence is not merged with a substitution that ends a chain.
        if is_tangled and int(higher) - int(lower) > 1:
            continue
        leaving = first, turned(second)
        if all(len(graph.following[step]) == 1 and step not in ends for step in leaving):
            assert 1024 in (len(graph.segments[first[0]]), len(graph.segments[second[0]]))


def assert_sound_graph(output, reference, haplotypes, is_tangled=False):
    contigs = {
        f"{name}#{c}": text for name, own in haplotypes.items() for c, text in own.items() if text
    }
    lines = output.table("graph.gfa.gz")
    assert re.fullmatch("HS+L*W+", "".join(cells[0] for cells in lines))
    graph = Gfa(lines)
    wanted = [(f"reference#0#{name}", 0, len(text), text) for name, text in reference.items()]
    for name, text in contigs.items():
        pieces = re.finditer("[^-]+", re.sub("N{10,}", lambda run: "-" * len(run[0]), text))
        wanted += [(name, *piece.span(), piece[0]) for piece in pieces]
    assert sorted((*walk[:3], graph.spell(walk[3])) for walk in graph.walks) == sorted(wanted)
    assert_compact_and_tidy(graph, is_tangled)

    reached = dict.fromkeys(contigs, 0)
    for sample, number, contig, start, end, status, *_ in output.table("ledger.tsv")[1:]:
        name = f"{sample}#{number}#{contig}"
        assert reached[name] == int(start) < int(end)
        assert (status == "gap") == bool(
            re.fullmatch("N{10,}", contigs[name][int(start) : int(end)])
        )
        reached[name] = int(end)
    assert reached == {name: len(text) for name, text in contigs.items()}
    assert_sound_rgfa(output.table("sv.rgfa.gz"), reference, contigs)


def assert_sound_rgfa(lines, reference, contigs):
    graph, used = Gfa(lines), defaultdict(list)
    for _, segment, bases, *tags in (cells for cells in lines if cells[0] == "S"):
        length, name, offset, rank = (tag[5:] for tag in tags)
        source = reference[name] if rank == "0" else contigs[name]
        assert source[int(offset) :][: int(length)] == bases != ""
        used[name] += range(int(offset), int(offset) + len(bases))
        assert rank == "0" or (graph.following[segment, "+"] and graph.following[segment, "-"])
    assert all(len(set(positions)) == len(positions) for positions in used.values())
    assert all(len(used[name]) == len(text) for name, text in reference.items())
    assert len(set(graph.links)) == len(graph.links)
    assert all(step[0] in graph.segments for link in graph.links for step in link)
