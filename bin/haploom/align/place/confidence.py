"""How sure each stretch of a contig's path is: by its lead over any path with another place."""

import math
from typing import Any

import numpy as np

from haploom.align.base.alignment import MAX_QUALITY
from haploom.align.place.costs import Scoring
from haploom.align.place.grid import Grid
from haploom.align.place.path import Path
from haploom.core.arrays import Ints, true_runs


def quality_of(lead: Any, own_differences: float) -> Any:
    """Turn a lead or an array of them, counted in differences, into a mapping quality.

    An exact match needs a lead of 2 for a quality of 20. A stretch with 24 differences of its own
    needs 10, since it may be of a copy that the reference lacks.
    """
    return np.int64(np.clip(10 * lead / math.sqrt(1 + own_differences), 0, MAX_QUALITY))


def node_qualities(grid: Grid, path: Path, through: Ints, weights: Ints, scoring: Scoring) -> Ints:
    """Rate each node of the path by its lead over the best path that puts its bases elsewhere.

    `through` has the score of the best path through each node of the grid.
    """
    is_chosen = np.zeros(len(grid.places), np.bool_)
    is_chosen[path.nodes] = True
    best_others = grid.best_in_segment(through, grid.lies_elsewhere(is_chosen))
    fit_per_difference = 1 + scoring.difference_cost
    leads = ((path.score - best_others) / (weights * fit_per_difference))[path.nodes]
    differences = (grid.lengths - grid.fits)[path.nodes] / fit_per_difference

    qualities = np.full(len(leads), MAX_QUALITY)
    has_rival = best_others[path.nodes] > 0
    for first, last in zip(*true_runs(has_rival), strict=True):
        own = float(differences[first:last].sum())
        qualities[first:last] = quality_of(leads[first:last], own)
    return qualities
