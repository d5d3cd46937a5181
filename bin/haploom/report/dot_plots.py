"""The dot plots of those haplotypes for which one says something.

A haplotype that follows the reference gives a diagonal, however many contigs it has. So it is drawn
only if rearrangements.bedpe has a junction for it that can be seen at the size of a plot.
Haplotypes whose junctions look the same share one plot.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from haploom.align.base.alignment import SURE_QUALITY
from haploom.core.arrays import Floats
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell
from haploom.report.figures import DotPlot, HaplotypeFigures
from haploom.report.palette import BLUE, LIGHT_GREY, ORANGE, shortened
from haploom.report.svg import WIDTH, Drawing
from haploom.results.folder import Folder

MAX_PLOTS = 12
# What is shorter than this share of the reference takes about two pixels.
VISIBLE_SHARE = 0.01
_COLUMNS = 4
_SIDE = 195
_TITLE_HEIGHT = 36


class Arrangement(NamedTuple):
    """A dot plot, and the numbers of the haplotypes that it stands for. It is that of the first."""

    plot: DotPlot
    haplotypes: list[int]


def sure_junctions(folder: Folder, reference: SequenceStore) -> list[Floats]:
    """For each haplotype: the two ends of each junction, as shares of the way along the store."""
    origins = dict(zip(reference.names, reference.starts.tolist(), strict=True))
    found = defaultdict(list)
    with folder.file("rearrangements.bedpe").open(encoding="utf-8") as file:
        next(file)  # The header.
        for line in file:
            chrom1, start1, _, chrom2, start2, _, _, quality, _, _, name, *_ = line.split("\t")
            if int(quality) >= SURE_QUALITY:
                found[name].append((origins[chrom1] + int(start1), origins[chrom2] + int(start2)))
    return [
        np.reshape(found[as_cell(name)], (-1, 2)) / len(reference.bases)
        for name in folder.haplotype_names
    ]


def arrangements(
    haplotypes: Sequence[HaplotypeFigures], junctions: Sequence[Floats]
) -> list[Arrangement]:
    """Group the haplotypes that have visible junctions. Those with the most come first."""
    groups = defaultdict(list)
    for number, (haplotype, own) in enumerate(zip(haplotypes, junctions, strict=True)):
        places = (_visible(haplotype.dot_plot, own) / (2 * VISIBLE_SHARE)).round()
        if len(places):
            groups[frozenset(map(tuple, places.tolist()))].append(number)
    ranked = (groups[places] for places in sorted(groups, key=len, reverse=True))
    return [Arrangement(haplotypes[numbers[0]].dot_plot, numbers) for numbers in ranked]


def _visible(plot: DotPlot, junctions: Floats) -> Floats:
    """Select the junctions that join two distant places, at each of which a long chain ends."""
    chains = plot.lines[:, :, 0]
    ends = chains[chains[:, 1] - chains[:, 0] >= VISIBLE_SHARE].ravel()
    is_at_end = np.any(np.abs(junctions[..., None] - ends) < VISIBLE_SHARE / 2, axis=2)
    is_far = junctions[:, 1] - junctions[:, 0] >= VISIBLE_SHARE
    visible: Floats = junctions[np.all(is_at_end, axis=1) & is_far]
    return visible


def dot_plots(shown: Sequence[Arrangement], labels: Sequence[str]) -> Markup:
    """Draw a grid of plots. `labels` are those of all haplotypes."""
    drawing = Drawing(math.ceil(len(shown) / _COLUMNS) * (_SIDE + _TITLE_HEIGHT) + 2)
    for number, (plot, haplotypes) in enumerate(shown):
        row, column = divmod(number, _COLUMNS)
        left = column * WIDTH // _COLUMNS + 2
        top = row * (_SIDE + _TITLE_HEIGHT) + _TITLE_HEIGHT
        others = f" and {len(haplotypes) - 1:,} more" if haplotypes[1:] else ""
        drawing.text(left, top - 10, shortened(labels[haplotypes[0]], 30 - len(others)) + others)
        drawing.path(f"M{left} {top}h{_SIDE}v{_SIDE}h-{_SIDE}Z", LIGHT_GREY)
        x = left + _SIDE * plot.lines[:, :, 0]
        y = top + _SIDE * (1 - plot.lines[:, :, 1])
        for colour, own in (BLUE, ~plot.is_inverted), (ORANGE, plot.is_inverted):
            ends = x[own, 0], y[own, 0], x[own, 1], y[own, 1]
            drawing.lines(*ends, colour, stroke_width=1.8, stroke_linecap="round")
        drawing.tip(left, top, _SIDE, _SIDE, ", ".join(labels[own] for own in haplotypes))
    return drawing.svg()
