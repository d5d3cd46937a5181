"""Any graph as GFA 1.0 or GFA 2."""

import re
from collections import Counter
from collections.abc import Iterator

from haploom.graph.gfa_reader import GAP_TAG
from haploom.graph.sequence_graph import SequenceGraph


def gfa_lines(graph: SequenceGraph, version: int) -> Iterator[bytes]:
    """GFA 1.0 has no record for a gap, so there it is a link with its size in a tag."""
    reference = f"\tRS:Z:{graph.reference_sample}" if graph.reference_sample else ""
    yield f"H\tVN:Z:{version}.0{reference}\n".encode()
    names = [b"", *(graph.names or (b"%d" % number for number in range(1, len(graph) + 1)))]
    tags = graph.tags or [b""] * len(graph)
    for name, bases, own in zip(names[1:], graph.segments, tags, strict=True):
        length = [b"%d" % len(bases)] * (version == 2)
        yield b"\t".join([b"S", name, *length, bases or b"*", *[own] * bool(own)]) + b"\n"

    def signed(step: int, between: bytes = b"") -> bytes:
        return names[step >> 1] + between + (b"-" if step & 1 else b"+")

    for first, second, distance in graph.links.tolist():
        if version == 1:
            overlap = f"*\t{GAP_TAG}{distance}" if distance > 0 else f"{-distance}M"
            yield b"L\t%b\t%b\t%b\n" % (
                signed(first, b"\t"),
                signed(second, b"\t"),
                overlap.encode(),
            )
        elif distance > 0:
            yield b"G\t*\t%b\t%b\t%d\t*\n" % (signed(first), signed(second), distance)
        else:
            spans = _tail(graph, first, -distance), _tail(graph, second ^ 1, -distance)
            yield b"E\t*\t%b\t%b\t%b\t%b\t%dM\n" % (
                signed(first),
                signed(second),
                *spans,
                -distance,
            )
    pieces = Counter(walk.name for walk in graph.walks)
    for walk in graph.walks:
        part = f":{walk.start}-{walk.end}" if walk.start or pieces[walk.name] > 1 else ""
        name = re.sub(r"\s", "_", walk.name + part).encode()
        steps = map(signed, walk.steps.tolist())
        if version == 1:
            yield b"P\t%b\t%b\t*\n" % (name, b",".join(steps))
        else:
            yield b"O\t%b\t%b\n" % (name, b" ".join(steps))


def _tail(graph: SequenceGraph, step: int, size: int) -> bytes:
    """The interval of its segment that a step ends with."""
    length = int(graph.lengths[(step >> 1) - 1])
    bounds = (0, min(size, length)) if step & 1 else (max(0, length - size), length)
    return b"\t".join(b"%d%b" % (bound, b"$" * (bound == length)) for bound in bounds)
