"""The consensus of the plasmids and other unplaced sequence that a sample carries.

The known pieces whose k-mers the sample's unplaced reads have become the reference of a small
graph. The reads are called on that as on any region, so the consensus has their own variants.
"""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from haploom.core.steps import step_of
from haploom.core.texts import Texts
from haploom.formats.gfa.elements import Walk
from haploom.genotyping.calling import Sample, Wishes, call_region
from haploom.genotyping.known.genotyping_index import with_short_segments
from haploom.genotyping.known.regions import cut_into_regions
from haploom.genotyping.known.unplaced_pieces import Unplaced
from haploom.genotyping.ploidy import Ploidy
from haploom.genotyping.reads.first_pass import examine
from haploom.genotyping.reads.local_assembly import K
from haploom.genotyping.reads.read_spool import RegionSpools, placed_in
from haploom.genotyping.reads.survey import UNPLACED_KEY, Survey
from haploom.graph.sequence_graph import SequenceGraph
from haploom.kmers.counts import count_kmers, kmers_along
from haploom.mapping.graph_index import GraphIndex

# A piece is carried if the reads have this share of its k-mers,
_MIN_PRESENT_SHARE = 0.6
# and this share are also in no piece that was chosen before it.
_MIN_OWN_SHARE = 0.3


def carried_by(leftovers: Sequence[Path], known: Unplaced, scratch: Path) -> Unplaced:
    chosen = _choose(leftovers, known, scratch)
    if not chosen:
        return Unplaced([], Texts.of([]))
    names = [known.names[number] for number in chosen]
    pieces = known.pieces.take(np.array(chosen))
    walks = [
        Walk("piece", 0, str(number), 0, length, np.array([step_of(number + 1, False)]))
        for number, length in enumerate(pieces.lengths.tolist())
    ]
    graph = with_short_segments(SequenceGraph(pieces, walks=walks, reference_sample="piece"))
    regions, spans = cut_into_regions(graph, [walk.contig for walk in walks])
    index, spool = GraphIndex.build(graph), scratch / "unplaced"
    spool.touch()
    spools = RegionSpools(spans, lambda region: (spool, region))
    for batch in placed_in(UNPLACED_KEY, leftovers):
        spools.add(examine(index, None, batch.reads, batch.longest_fragment).placed)
    spools.flush()

    sample = Sample(Ploidy(1, ()), Survey(Counter(), Texts.of([])), [spool])
    spelled = [b""] * len(names)
    for region in regions:
        _, (calls,) = call_region(region, [sample], names, 0, Wishes(consensus=True), 1, scratch)
        for piece in calls.pieces:
            spelled[piece.sequence] += piece.bases
    return Unplaced(names, Texts.of(spelled))


def _choose(leftovers: Sequence[Path], known: Unplaced, scratch: Path) -> list[int]:
    reads = (batch.reads.bases for batch in placed_in(UNPLACED_KEY, leftovers))
    counts = count_kmers(reads, K, scratch / "kmers", fewest=2)
    candidates = []
    for number, length in enumerate(known.pieces.lengths.tolist()):
        found = counts.indexes(kmers_along(known.pieces[number], np.array([0, length]), K))
        present = found[found >= 0]
        if len(present) >= _MIN_PRESENT_SHARE * length:
            # The piece with most of the sample's k-mers comes first, less those that it lacks.
            candidates.append((length - 2 * len(present), number, present))
    is_claimed = np.zeros(max((own.max() for *_, own in candidates), default=0) + 1, np.bool_)
    chosen = []
    for _, number, present in sorted(candidates, key=lambda own: own[:2]):
        if np.count_nonzero(~is_claimed[present]) >= _MIN_OWN_SHARE * len(known.pieces[number]):
            is_claimed[present] = True
            chosen.append(number)
    return chosen
