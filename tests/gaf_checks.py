"""Running `haploom map`, and replaying what it writes, with none of Haploom's readers."""

import gzip
import re
from dataclasses import dataclass

from running import call
from simulate import reverse_complement


@dataclass(frozen=True)
class Record:
    name: str
    start: int
    end: int
    path: str
    path_start: int
    quality: int
    cigar: str
    target: str  # What the aligned part of the path spells, on the read's strand.


class Gfa:
    def __init__(self, path):
        data = path.read_bytes()
        lines = (gzip.decompress(data) if path.suffix == ".gz" else data).decode().splitlines()
        rows = [line.split("\t") for line in lines]
        self.segments = {row[1]: row[2] for row in rows if row[0] == "S"}
        self.overlaps = {}
        for _, a, a_sign, b, b_sign, overlap, *_ in (row for row in rows if row[0] == "L"):
            self.overlaps["><"[a_sign == "-"] + a, "><"[b_sign == "-"] + b] = int(overlap[:-1])
            self.overlaps["<>"[b_sign == "-"] + b, "<>"[a_sign == "-"] + a] = int(overlap[:-1])

    def spell(self, path):
        steps, text = re.findall(r"[<>][^<>]+", path), ""
        for before, step in zip([None, *steps], steps, strict=False):
            bases = self.segments[step[1:]]
            bases = bases if step[0] == ">" else reverse_complement(bases)
            text += bases[self.overlaps[before, step] if before else 0 :]
        return text


class Sequences(dict):
    """By name, to spell a path in stable coordinates."""

    def spell(self, path):
        pieces = re.findall(r"([<>])([^<>]+):(\d+)-(\d+)", path)
        texts = ((way, self[name][int(start) : int(end)]) for way, name, start, end in pieces)
        return "".join(t if way == ">" else reverse_complement(t) for way, t in texts) or self[path]


def replay(gaf, graph, reads):
    """Every record, after checking each of its columns and operations."""
    records = []
    for line in gaf.read_text().splitlines():
        name, size, start, end, strand, path, *cells = line.split("\t")
        length, first, last, matches, columns, quality = map(int, cells[:6])
        tags = {cell[:2]: cell[5:] for cell in cells[6:]}
        spelled, query = graph.spell(path), reads[name][int(start) : int(end)]
        assert (len(reads[name]), len(spelled)) == (int(size), length)
        target, query = spelled[first:last], query if strand == "+" else reverse_complement(query)
        r = q = 0
        totals = dict.fromkeys("=XID", 0)
        for count, operation in ((int(n), op) for n, op in re.findall(r"(\d+)(\D)", tags["cg"])):
            if operation in "=X":
                pairs = zip(target[r : r + count], query[q : q + count], strict=True)
                assert {a == b for a, b in pairs} == {operation == "="}, line
            r, q = r + count * (operation != "I"), q + count * (operation != "D")
            totals[operation] += count
        assert (r, q) == (len(target), len(query))
        assert (matches, columns, int(tags["NM"])) == (
            totals["="],
            sum(totals.values()),
            columns - matches,
        )
        assert 0 <= quality <= 60
        if isinstance(graph, Gfa):
            steps = re.findall(r"[<>]([^<>]+)", path)
            assert first < len(graph.segments[steps[0]])
            assert length - last < len(graph.segments[steps[-1]])
        target = target if strand == "+" else reverse_complement(target)
        records.append(Record(name, int(start), int(end), path, first, quality, tags["cg"], target))
    return records


def map_to(target, *reads, options=()):
    """The index is kept beside the reads, so that a shared graph's folder stays as it is."""
    gaf, index = reads[0].with_suffix(".gaf"), reads[0].with_name("index")
    assert call("map", target, *reads, "-o", gaf, "--index", index, "-t", 1, *options) == 0
    return gaf


def write_gfa(path, segments, links, more=()):
    """A segment is its bases, or those and its tags. A link is such as `a+ b-`, or `a+ b- 20`."""
    lines = [f"S\t{name}\t{text}" for name, text in segments.items()]
    for a, b, *overlap in map(str.split, links):
        lines.append(f"L\t{a[:-1]}\t{a[-1]}\t{b[:-1]}\t{b[-1]}\t{(overlap or [0])[0]}M")
    path.write_text("\n".join([*lines, *more]) + "\n")
    return path
