"""From reads to sites: map, augment the graph, map again, and find the sample's paths."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from haploom.arrays import Ints
from haploom.formats.reads import Reads
from haploom.formats.texts import Texts
from haploom.genotyping.augmentation import Augmented
from haploom.genotyping.edits import EditTally, FoundEdits, edits_of
from haploom.genotyping.network import Network
from haploom.genotyping.novel import K, assembled_edits, badly_fitting
from haploom.genotyping.phasing import phase
from haploom.genotyping.pileup import Pileup
from haploom.genotyping.sites import Genotyper
from haploom.graph.stable import stable_coordinates
from haploom.kmers.counts import count_kmers
from haploom.mapping.hits import Hits
from haploom.mapping.index import GraphIndex
from haploom.mapping.mapper import map_stream


@dataclass(frozen=True)
class Caller:
    """Each step takes the reads as a stream, and keeps what it must in files in `scratch`."""

    paired: bool
    threads: int
    scratch: Path

    def augment(self, augmented: Augmented, batches: Iterable[Reads]) -> Augmented:
        index = GraphIndex.build(augmented.graph)
        pileup, tally = Pileup(index.strands), EditTally(index.strands)

        def examined(reads: Reads, found: Hits) -> tuple[Hits, FoundEdits, Texts]:
            return (
                found,
                edits_of(index.strands, reads, found),
                badly_fitting(reads, found, self.paired),
            )

        def piled_up() -> Iterator[Texts]:
            for found, edits, bad in map_stream(
                index, batches, self.paired, self.threads, examined
            ):
                pileup.add(found)
                tally.add(edits, pileup.aligned)
                yield bad

        counts = count_kmers(piled_up(), K, self.scratch / "kmers", fewest=2)
        return augmented.with_edits(
            tally.supported(pileup.aligned) + assembled_edits(index, counts, self.threads)
        )

    def genotyper(self, augmented: Augmented, batches: Iterable[Reads], ploidy: int) -> Genotyper:
        graph, index, sizes = augmented.graph, GraphIndex.build(augmented.graph), []
        pileup = Pileup(index.strands)
        stable = stable_coordinates(graph)
        spilled = self.scratch / "crossings"
        with spilled.open("wb") as file:
            for found in map_stream(
                index, batches, self.paired, self.threads, lambda _, found: found
            ):
                crossed = pileup.add(found)[: None if ploidy == 2 else 0]
                sizes.append(len(crossed))
                file.write(crossed.tobytes())
        network = Network.of(augmented, stable, pileup, ploidy)
        paths = network.likeliest_paths(ploidy)
        if ploidy == 1:
            return Genotyper(graph, stable, network, paths, np.full(len(network.tails), -1))

        def fragments() -> Iterator[Ints]:
            with spilled.open("rb") as file:
                for size in sizes:
                    reads, links = np.frombuffer(file.read(16 * size), np.int64).reshape(-1, 2).T
                    yield np.column_stack([reads >> self.paired, network.arc_of_link[links]])

        def haplotypes() -> Iterator[Ints]:
            for walk in graph.walks:
                segments = (walk.steps >> 1) - 1
                arcs = np.append(network.links_along(segments), network.links_along(segments[::-1]))
                yield np.column_stack([np.zeros_like(arcs), arcs])

        phased = phase(paths, len(network.tails), fragments(), haplotypes())
        return Genotyper(graph, stable, network, phased.paths, phased.blocks)
