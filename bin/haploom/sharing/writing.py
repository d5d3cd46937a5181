"""Writes graph.gfa.gz, and counts how many haplotypes have each of its bases."""

from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np

from haploom.formats.bgzf import BgzfWriter
from haploom.formats.gfa_lines import header_line, link_lines, segment_lines, walk_line
from haploom.formats.steps import segment_index
from haploom.sharing.merged import MergedGraph


def write_gfa(path: Path, graph: MergedGraph, threads: int) -> dict[str, object]:
    """Write the graph, and return its figures for the summary.

    `added_bases` has each haplotype's bases that no earlier one has, nor the reference. Item i of
    `bases_by_carriers` has the bases that i + 1 genomes have, of which the reference is one.
    """
    link_count = 0
    walk_count = 0
    carriers = np.zeros(len(graph.lengths), np.int32)
    added_bases = [0] * len(graph.owners)
    with BgzfWriter(path, threads) as out:
        out.write(header_line("1.1", graph.owners[0].haplotype.sample))
        for segments in graph.segments():
            out.write(segment_lines(segments, version=1))
        for links in graph.links():
            out.write(link_lines(links))
            link_count += len(links)
        for owner, walks in groupby(graph.walks(), key=itemgetter(0)):
            is_passed = np.zeros(len(graph.lengths), np.bool_)
            for _, walk in walks:
                out.write(walk_line(walk))
                walk_count += 1
                is_passed[segment_index(walk.steps)] = True
            added_bases[owner] = int(graph.lengths[is_passed & (carriers == 0)].sum())
            carriers += is_passed
    by_carriers = np.bincount(carriers, graph.lengths, len(graph.owners) + 1)
    return {
        "segments": len(graph.lengths),
        "bases": int(graph.lengths.sum()),
        "links": link_count,
        "walks": walk_count,
        "bases_by_carriers": by_carriers[1:].astype(np.int64).tolist(),
        "added_bases": added_bases[1:],
    }
