"""How much single-copy sequence the graphs of real genomes still hold twice."""

import json
import lzma
from collections import defaultdict
from pathlib import Path

import numpy as np

from datasets import RAGOUT, Dataset
from haploom.align.local.kmer_index import all_sampled
from haploom.core.arrays import Ints, changes, ranges
from haploom.core.steps import is_reverse, segment_index
from haploom.graph.sequence_graph import SequenceGraph
from haploom.results.built_graph import read_built_graph
from haploom.results.folder import Folder
from measure import build_command, measure, report
from sequences import records

_KLEBSIELLA = Path("/usr/share/doc/kleborate/examples/data")
_K = 31
_MOST_SPLIT = {"S.Aureus": 0.01, "V.Cholerae": 0.01, "K.Pneumoniae": 0.01, "drb1": 0.015}
# The species, another strain, the finished genome, and its draft.
_DRAFTS = [
    ("S.Aureus", "COL", "USA300_FPR3757", "usa300_contigs"),
    ("V.Cholerae", "O1_biovar", "H1", "h1_contigs"),
]


def bacteria(scratch: Path) -> None:
    """Each set has all of its genomes and drafts, and the first finished one as the reference."""
    sets = {
        species: sorted((RAGOUT / species).rglob("*.fasta.gz"), key=_finished_first)
        for species in ("S.Aureus", "V.Cholerae", "E.Coli", "H.Pylori")
    }
    sets["K.Pneumoniae"] = []
    for packed in sorted(_KLEBSIELLA.glob("*.fna.xz")):
        sets["K.Pneumoniae"].append(scratch / packed.stem)
        (scratch / packed.stem).write_bytes(lzma.decompress(packed.read_bytes()))
    for name, (reference, *assemblies) in sets.items():
        real_data(name, Dataset(reference, assemblies), scratch)


def _finished_first(fasta: Path) -> tuple[bool, str]:
    return fasta.parent.name != "references", fasta.name


def real_data(name: str, dataset: Dataset, scratch: Path) -> None:
    print(f"{name} on {dataset.reference.name}")
    for sharing in "local", "all":
        options = "--sharing", sharing
        measure(build_command(dataset.reference, dataset.assemblies, scratch / "out", *options))
        graph = read_built_graph(Folder.open(scratch / "out"))
        print(f"  --sharing {sharing}: {graph.lengths.sum():,} bases, {len(graph):,} segments")
        report("split", _split_share(graph), _MOST_SPLIT.get(name) if sharing == "all" else None)


def drafts_beside_their_strains(scratch: Path) -> None:
    def graph_bases(reference: Path, *assemblies: Path) -> int:
        measure(build_command(reference, assemblies, scratch / "out"))
        return int(json.loads((scratch / "out/summary.json").read_text())["graph"]["bases"])

    for species, *names, draft_name in _DRAFTS:
        other, finished = (RAGOUT / species / f"references/{name}.fasta.gz" for name in names)
        draft = RAGOUT / species / f"{draft_name}.fasta.gz"
        print(f"{draft_name} beside its finished genome, on {names[0]}")
        own = graph_bases(finished, draft) - _length(finished)
        added = graph_bases(other, finished, draft) - graph_bases(other, finished)
        report("bases that it adds to its finished genome alone", own)
        report("more bases that it adds here", added - own, at_most=_length(draft) // 200)


def _length(fasta: Path) -> int:
    return sum(map(len, records(fasta).values()))


def _split_share(graph: SequenceGraph) -> float:
    """Of the k-mers that two genomes have and none has twice: their extra places, for each."""
    by_genome = defaultdict(list)
    for walk in graph.walks:
        by_genome[walk.haplotype_name].append(_kmers_and_places(graph, walk.steps))
    genomes = [np.concatenate(walks, axis=1) for walks in by_genome.values()]
    sorted_kmers = (np.sort(kmers) for kmers, _ in genomes)
    repeats = np.concatenate([kmers[~changes(kmers)] for kmers in sorted_kmers])
    found = np.concatenate(genomes, axis=1)
    found = found[:, ~np.isin(found[0], repeats)]
    kmers, places = found[:, np.lexsort(found[::-1])]
    shared = np.count_nonzero(changes(kmers[~changes(kmers)]))
    return float(changes(kmers, places).sum() - changes(kmers).sum()) / shared


def _kmers_and_places(graph: SequenceGraph, steps: Ints) -> Ints:
    """Sample a walk's k-mers. The place of one is that of its middle base among the graph's."""
    segments = segment_index(steps)
    lengths = graph.lengths[segments]
    starts = graph.segments.offsets[segments]
    forward = ranges(starts, lengths)
    mirrored = np.repeat(2 * starts + lengths - 1, lengths) - forward
    places = np.where(np.repeat(is_reverse(steps), lengths), mirrored, forward)
    hashes, positions = all_sampled(graph.spell(steps), _K, sampling=8)
    return np.array([hashes.astype(np.int64), places[positions + _K // 2]])
