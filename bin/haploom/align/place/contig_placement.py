"""Placing one contig: its best path, as *legs*, which are the parts of places that it uses.

A haplotype is placed in two passes of the same optimisation. In the first a junction is very dear,
so each contig gets only what nobody could doubt. Those legs claim their parts of the reference
(`claims.py`). The second pass has the true costs, and weighs each base by those claims.

A path shows where further places could matter (`search.py`). It is then found again, among all.

One thing is a rule and not a cost, as it judges the contig as a whole (`_is_foreign`).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.align.base.alignment import SURE_QUALITY
from haploom.align.local.collinear import Jumps
from haploom.align.local.local_aligner import AnchorAligner
from haploom.align.local.subcontig import Subcontig
from haploom.align.place.claims import Claims
from haploom.align.place.confidence import node_qualities
from haploom.align.place.costs import (
    FIRST_PASS_JUNCTION,
    JUNCTION,
    MIN_DOUBTED_DELETION,
    UNIQUE_WEIGHT,
    Scoring,
)
from haploom.align.place.grid import FirstPass, Grid
from haploom.align.place.own_runs import OwnRuns
from haploom.align.place.path import Nodes, Path, best_path, best_through
from haploom.align.place.places import (
    Place,
    divergence,
    in_contig_order,
    reference_spans,
)
from haploom.align.place.search import Search
from haploom.align.place.transitions import Links, find_links, with_paired_inversions
from haploom.core.arrays import Flags, Ints, changes, covered_length, true_runs


class Placed(NamedTuple):
    """A contig's best path."""

    legs: list[Place]
    score: int
    # The mapping quality of each leg's surest base.
    qualities: list[int]
    # Intervals of the contig whose quality is too low to be sure.
    unsure: list[tuple[int, int]]


UNPLACED = Placed([], 0, [], [])


@dataclass(frozen=True)
class Context:
    """What all contigs of a haplotype are placed with."""

    aligner: AnchorAligner
    scoring: Scoring
    jumps: Jumps
    min_score: int
    # From this divergence on, a stretch may be of a locus that the reference lacks.
    relative_from: float
    # Whether a stretch without a place gets a second try, with the k-mers that are repeated.
    in_repeats: bool


class _Solution(NamedTuple):
    grid: Grid
    weights: Ints
    # The arguments of `best_path`.
    problem: tuple[Nodes, Links, int, Ints]
    path: Path
    legs: list[Place]
    # Which of the path's nodes each leg has.
    spans: list[slice]


class ContigPlacer:
    def __init__(
        self, context: Context, subcontigs: Sequence[Subcontig], places: list[Place]
    ) -> None:
        self._context = context
        self._subcontigs = subcontigs
        self._contig = subcontigs[0].contig
        self.places: list[Place] = []
        self._add(places)
        self._first_legs: list[Place] = []
        self._search = Search(context.aligner, subcontigs, context.min_score, context.in_repeats)

    def first_pass(self) -> Placed:
        """Its path has no qualities."""
        solution = self._solve(first_pass=None, own_runs=None)
        self._first_legs = solution.legs if solution else []
        return Placed(solution.legs, solution.path.score, [], []) if solution else UNPLACED

    def second_pass(self, claims: Claims) -> Placed:
        first_pass = FirstPass(claims, self._first_legs)
        own_runs = OwnRuns(self._first_legs)
        solution = self._solve(first_pass, own_runs)
        # The rivals come last, so that whatever is on the path by then has been given its own.
        search = self._search
        for find in search.repeats, search.neighbours, search.across_gaps, search.rivals:
            if self._add(list(find(solution.legs if solution else []))):
                solution = self._solve(first_pass, own_runs)
        if solution is None or self._is_foreign(solution.legs, solution.path.score):
            return UNPLACED
        return _rated(solution, self._context.scoring)

    def _add(self, found: list[Place]) -> bool:
        """Add those of some places that are new, and tell whether there were any."""
        if not found:
            return False
        known = {_identity(place): place for place in [*found, *self.places]}
        has_grown = len(known) > len(self.places)
        self.places = in_contig_order(known.values())
        return has_grown

    def _solve(self, first_pass: FirstPass | None, own_runs: OwnRuns | None) -> _Solution | None:
        places = self.places
        if not places:
            return None
        context = self._context
        claims = first_pass.claims if first_pass else None
        ref_bounds = [own.bounds for own in (claims, own_runs) if own]
        grid = Grid.of(places, context.scoring, ref_bounds)
        least_fit = 1 - (1 + context.scoring.difference_cost) * context.relative_from
        weights = grid.weights(self._contig, first_pass, least_fit)
        nodes = grid.nodes(weights, own_runs, places)
        links = self._links(grid.mean_weights(weights), claims)
        junction_cost = JUNCTION if first_pass else FIRST_PASS_JUNCTION
        ranks = _ranks(places, np.bincount(grid.places, nodes.gains))
        links = with_paired_inversions(links, places, ranks)
        problem = nodes, links, junction_cost * UNIQUE_WEIGHT, ranks
        path = best_path(*problem)
        if grid.fits[path.nodes].sum() < context.min_score:
            return None
        return _Solution(grid, weights, problem, path, *self._as_legs(grid, path))

    def _links(self, weights: Ints, claims: Claims | None) -> Links:
        """A jump over reference that the haplotype has after all is no link, but a junction."""
        if len(self.places) == 1:
            return Links(*np.zeros((3, 0), np.int64))
        context = self._context
        links = find_links(context.aligner.reference, self.places, weights, context.jumps)
        if claims is None:
            return links
        starts, ends = reference_spans(self.places)
        skipped_starts = np.minimum(ends[links.sources], ends[links.targets])
        skipped_ends = np.maximum(starts[links.sources], starts[links.targets])
        skipped = skipped_ends - skipped_starts
        is_refuted = 2 * covered_length(claims.cover, skipped_starts, skipped_ends) > skipped
        is_refuted &= (skipped >= MIN_DOUBTED_DELETION) & self._skips_only_reference(links, skipped)
        return links.take(~is_refuted)

    def _skips_only_reference(self, links: Links, skipped: Ints) -> Flags:
        """Other contigs lie in a scaffold's gap as a matter of course, and so refute nothing."""
        rows = [(own.start, own.end, own.subcontig.offset, own.reverse) for own in self.places]
        starts, ends, subcontigs, is_reverse = np.array(rows).T
        ref_starts, _ = reference_spans(self.places)
        sources, targets, _ = links
        goes_on = (ref_starts[targets] > ref_starts[sources]) != is_reverse[sources]
        sequences = self._context.aligner.reference.index_at(ref_starts)
        is_one_line = (subcontigs[sources] == subcontigs[targets]) & (
            sequences[sources] == sequences[targets]
        )
        found: Flags = is_one_line & goes_on & (2 * (starts[targets] - ends[sources]) < skipped)
        return found

    def _as_legs(self, grid: Grid, path: Path) -> tuple[list[Place], list[slice]]:
        """Join the path's nodes that follow each other in one place."""
        segments = grid.segments[path.nodes]
        owners = grid.places[path.nodes]
        (firsts,) = changes(owners, segments - np.arange(len(owners))).nonzero()
        legs = []
        spans = []
        for first, last in pairwise([*firsts.tolist(), len(owners)]):
            start, end = grid.cuts.item(segments[first]), grid.cuts.item(segments[last - 1] + 1)
            if leg := self.places[owners[first]].clipped(start, end):
                legs.append(leg)
                spans.append(slice(first, last))
        return legs, spans

    def _is_foreign(self, legs: list[Place], score: int) -> bool:
        """Whether the contig only shares a repeat with the reference, or has a relative there.

        Examples are a plasmid with a transposon, and a contaminant with its ribosomal RNA. Such a
        contig has less evidence than a junction needs, and is mostly unplaced or very divergent.
        """
        if score >= JUNCTION * UNIQUE_WEIGHT:
            return False
        placed_length = sum(leg.end - leg.start for leg in legs)
        is_mostly_unplaced = 2 * placed_length < sum(
            len(subcontig.bases) for subcontig in self._subcontigs
        )
        limit = self._context.relative_from
        return is_mostly_unplaced or divergence([own.alignment for own in legs]) > limit


def strongest_first(paths: Sequence[Placed]) -> list[Place]:
    """Order the legs of some paths by the paths' scores, and then by their own."""
    return [
        leg
        for path in sorted(paths, key=lambda path: -path.score)
        for leg in sorted(path.legs, key=lambda leg: -leg.alignment.score)
    ]


def _rated(solution: _Solution, scoring: Scoring) -> Placed:
    grid, path = solution.grid, solution.path
    through = best_through(path, *solution.problem)
    qualities = node_qualities(grid, path, through, solution.weights, scoring)
    segments = grid.segments[path.nodes]
    firsts, lasts = true_runs(qualities < SURE_QUALITY)
    starts, ends = grid.cuts[segments[firsts]], grid.cuts[segments[lasts - 1] + 1]
    best_qualities = [int(qualities[span].max()) for span in solution.spans]
    unsure = list(zip(starts.tolist(), ends.tolist(), strict=True))
    return Placed(solution.legs, path.score, best_qualities, unsure)


def _ranks(places: list[Place], gains: NDArray[Any]) -> Ints:
    """Rank the places of the stronger strand first, then the stronger ones, then from the left.

    So the inverted repeats at the ends of an inversion stay in place, and equal contigs agree.
    """
    ref_starts, _ = reference_spans(places)
    is_reverse = np.array([place.reverse for place in places], np.int64)
    best_of_strand = np.zeros(2)
    np.maximum.at(best_of_strand, is_reverse, gains)
    return np.argsort(np.lexsort((ref_starts, -gains, -best_of_strand[is_reverse])))


def _identity(place: Place) -> tuple[int, ...]:
    return place.start, place.end, place.ref_start, place.ref_end, place.reverse
