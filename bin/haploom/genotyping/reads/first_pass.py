"""The first pass over a sample's reads: each is mapped, and put aside for its region."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.core.bundle import Bundle
from haploom.core.ordered_threads import results_in_order
from haploom.core.spool import add_to_spool
from haploom.core.texts import Texts
from haploom.formats.reads.read_batches import MAX_SHORT_READ_LENGTH, Reads
from haploom.genotyping.known.genotyping_index import GenotypingIndex
from haploom.genotyping.reads.cleaning import cleaned
from haploom.genotyping.reads.decoy import belong_to_decoy
from haploom.genotyping.reads.placements import Placements
from haploom.genotyping.reads.read_spool import Placed, RegionSpools
from haploom.genotyping.reads.survey import COUNTS_KEY, STRAYS_KEY, UNPLACED_KEY, most_stray_bases
from haploom.genotyping.reads.tracks import Tracks
from haploom.mapping.graph_index import GraphIndex
from haploom.mapping.mapper import map_one_batch


class Examined(NamedTuple):
    placed: Placed
    strays: Texts
    counts: Counter[str]


def place_reads(
    index: GenotypingIndex,
    decoy: GraphIndex | None,
    batches: Iterable[tuple[Reads, int]],
    spool_of_region: Callable[[int], Path],
    leftovers: Path,
    threads: int,
    keeps_unplaced: bool,
) -> None:
    """Map batches, each of which comes with its limit on a proper pair's fragment.

    `leftovers` becomes a spool of what `survey.py` needs: the stray reads, and some counts.
    It also gets the reads of unplaced sequence if it `keeps_unplaced`.
    """
    spans = index.region_spans
    if keeps_unplaced:
        spans = np.vstack([spans, [spans[-1, 1], index.graph_bases]])

    def spool_and_key(region: int) -> tuple[Path, int]:
        is_unplaced = region == len(index.region_spans)
        return (leftovers, UNPLACED_KEY) if is_unplaced else (spool_of_region(region), region)

    spools = RegionSpools(spans, spool_and_key)
    counts: Counter[str] = Counter()
    tasks = (partial(examine, index.mapping, decoy, *batch) for batch in batches)
    for examined in results_in_order(tasks, threads):
        spools.add(examined.placed)
        counts.update(examined.counts)
        if counts["stray_bases"] <= most_stray_bases(index.graph_bases):
            strays = Bundle({}, examined.strays.as_arrays("bases"))
            add_to_spool(leftovers, strays.packed(), STRAYS_KEY)
    spools.flush()
    add_to_spool(leftovers, Bundle(dict(counts), {}).packed(), COUNTS_KEY)


def examine(
    index: GraphIndex, decoy: GraphIndex | None, given: Reads, longest_fragment: int
) -> Examined:
    """Do all the work on a batch that needs no shared state. It runs on the mapping threads."""
    reads = cleaned(given)
    found = map_one_batch(index, reads, longest_fragment, screened=True)
    placements = Placements.of(index.strands, reads, found)
    is_own = np.ones(len(reads), np.bool_)
    if decoy:
        is_own = ~belong_to_decoy(decoy, reads, found)
    has_hit = placements.in_either_mate(placements.is_mapped)
    lengths = reads.bases.lengths
    is_homeless = is_own & ~placements.fits & ~placements.is_anchored
    strays = reads.bases.take(np.flatnonzero(is_homeless & (lengths <= MAX_SHORT_READ_LENGTH)))

    counts = Counter(
        placed_bases=int(lengths[is_own & has_hit].sum()),
        unmapped_bases=int(lengths[is_own & ~has_hit].sum()),
        stray_bases=len(strays.data),
    )
    placed = Placed(reads, placements, Tracks.of(index.strands, found), longest_fragment)
    return Examined(placed.take(np.flatnonzero(is_own & has_hit)), strays, counts)
