"""The picture of `haploom view`: a row for each genome, along the graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from haploom.core.arrays import Floats, Ints, true_runs
from haploom.report.palette import GREY, shortened
from haploom.report.presence import COLUMNS, Picture
from haploom.report.presence_colours import MANY_COPIES, axis_of, colours_of, copies_of, legend_of
from haploom.report.style import WIDTH

_MAX_NAMED_ROWS = 120
# The picture has about as many lines of pixels.
_MAX_LINKED_ROWS = 1000
_MAX_NAMED_GENES = 60
_MAX_GENE_LANES = 6
# In inches.
_ROW_HEIGHT = 0.2
_LEAST_NAMED_ROW_HEIGHT = 0.085
_USUAL_HEIGHT = 6.0
_LANE_HEIGHT = 0.26
_LEFT, _RIGHT, _BOTTOM, _TOP = 1.6, 0.4, 0.95, 0.15
_PLOT_WIDTH = WIDTH - _LEFT - _RIGHT
# The width of a letter of a gene's name, in columns.
_LETTER_WIDTH = 0.06 * COLUMNS / _PLOT_WIDTH


class DrawnGene(NamedTuple):
    start: float  # In columns, as is the end.
    end: float
    strand: str
    name: str


def presence_plot(picture: Picture, genes: Sequence[DrawnGene] = ()) -> Figure:
    count = len(picture.labels)
    are_named = count <= _MAX_NAMED_ROWS
    rows_height = min(count * _ROW_HEIGHT, _USUAL_HEIGHT)
    if are_named:
        rows_height = max(rows_height, count * _LEAST_NAMED_ROW_HEIGHT)
    lanes = _lanes(genes)
    genes_height = _LANE_HEIGHT * (max(lanes, default=-1) + 1)
    height = _BOTTOM + rows_height + genes_height + _TOP
    figure = Figure((WIDTH, height))

    def new_panel(bottom: float, own_height: float) -> Axes:
        box = _LEFT / WIDTH, bottom / height, _PLOT_WIDTH / WIDTH, own_height / height
        return figure.add_axes(box, xlim=(0, COLUMNS))

    panel = new_panel(_BOTTOM, rows_height)
    order = similar_together(picture.rows)
    extent = 0, COLUMNS, count, 0
    colours = colours_of(picture)[order]
    panel.imshow(colours, aspect="auto", interpolation="none", extent=extent)
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    if are_named:
        labels = [shortened(picture.labels[row]) for row in order.tolist()]
        font_size = min(8.5, 64 * rows_height / count)
        panel.set_yticks(np.arange(count) + 0.5, labels, size=font_size)
        _write_copies(panel, copies_of(picture)[order], colours, font_size)
        panel.hlines(range(1, count), 0, COLUMNS, "white", linewidth=10 * rows_height / count)
    else:
        panel.set(yticks=[], ylabel=f"The reference, and below it {count - 1:,} haplotypes")
    _label_axis(panel, picture)
    keys = [
        Patch(facecolor=colour, edgecolor=GREY, linewidth=0.4, label=label)
        for label, colour in legend_of(picture).items()
    ]
    spacing = {"handlelength": 1.4, "handletextpad": 0.5, "columnspacing": 1.3}
    figure.legend(handles=keys, loc="lower center", ncols=len(keys), **spacing)
    if genes:
        _draw_genes(new_panel(_BOTTOM + rows_height + 0.05, genes_height), genes, lanes)
    return figure


def similar_together(rows: Floats) -> Ints:
    """Order the rows as single linkage does: each next is the nearest to any that came before.

    The first row stays first. Of rows that are as near, the one nearest to the last comes next.
    Of very many rows only some are ordered so, and each other goes beside the nearest of those.
    """
    points = rows.reshape(len(rows), -1)
    points = points[:, np.ptp(points, axis=0) > 0]
    linked = np.linspace(0, len(rows) - 1, min(len(rows), _MAX_LINKED_ROWS)).round().astype(int)
    squares = (points**2).sum(axis=1)
    distances = np.round(squares[:, None] + squares[linked] - 2 * points @ points[linked].T, 6)
    ranks = np.argsort(_single_linkage(distances[linked]))
    beside = distances.argmin(axis=1)
    beside[linked] = np.arange(len(linked))
    return np.argsort(ranks[beside], kind="stable")


def _single_linkage(distances: Floats) -> list[int]:
    order = [0]
    nearest = distances[0].copy()
    is_left = np.arange(len(distances)) > 0
    while len(order) < len(distances):
        tied = np.flatnonzero(is_left & (nearest == nearest[is_left].min()))
        order.append(int(tied[distances[order[-1], tied].argmin()]))
        is_left[order[-1]] = False
        nearest = np.minimum(nearest, distances[order[-1]])
    return order


def _write_copies(panel: Axes, copies: Ints, colours: Floats, font_size: float) -> None:
    """Write the number of copies on each array, as its colour gives only a range."""
    for row, own in enumerate(copies):
        # The parts of an array belong together, whatever other genomes have between them.
        columns = np.flatnonzero(own)
        for first, end in zip(*true_runs(own[columns] >= MANY_COPIES), strict=True):
            array = columns[first:end]
            text = f"\N{MULTIPLICATION SIGN}{np.median(own[array]):.0f}"
            widest = max(np.split(array, np.flatnonzero(np.diff(array) > 1) + 1), key=len)
            if len(widest) >= _LETTER_WIDTH * len(text):
                middle = widest[len(widest) // 2]
                ink = "white" if colours[row, middle].mean() < 0.55 else "black"
                style = {"color": ink, "size": font_size, "ha": "center", "va": "center_baseline"}
                panel.text(middle, row + 0.5, text, style)


def _label_axis(panel: Axes, picture: Picture) -> None:
    title, marks = axis_of(picture, pixels=90 * _PLOT_WIDTH)
    panel.set_xticks(list(marks), list(marks.values()))
    panel.set_xlabel(title)
    if len(picture.rulers) > 1:
        wide = (own.columns for own in picture.rulers if np.ptp(own.columns) > COLUMNS / 70)
        panel.set_xticks([at for columns in wide for at in columns[[0, -1]]], minor=True)
        panel.tick_params(axis="x", which="major", length=0, pad=7)
        panel.tick_params(axis="x", which="minor", length=6)


def _lanes(genes: Sequence[DrawnGene]) -> list[int]:
    """Give each gene, from left to right, the lowest lane in which it and its name have room."""
    letter_width = _LETTER_WIDTH if len(genes) <= _MAX_NAMED_GENES else 0
    free_from = [-np.inf] * _MAX_GENE_LANES
    lanes = []
    for start, end, _, name in genes:
        half = max(end - start, letter_width * (len(shortened(name)) + 1)) / 2
        middle = (start + end) / 2
        fitting = (lane for lane, free in enumerate(free_from) if free <= middle - half + 1)
        lanes.append(next(fitting, int(np.argmin(free_from))))
        free_from[lanes[-1]] = middle + half
    return lanes


def _draw_genes(panel: Axes, genes: Sequence[DrawnGene], lanes: list[int]) -> None:
    panel.set_ylim(0, max(lanes) + 1)
    panel.set_axis_off()
    for (start, end, strand, name), lane in zip(genes, lanes, strict=True):
        tail, tip = (end, start) if strand == "-" else (start, end)
        neck = tip - np.clip(tip - tail, -8, 8) * (strand in ("+", "-"))
        low, high = lane + 0.05, lane + 0.4
        outline = [(tail, low), (neck, low), (tip, (low + high) / 2), (neck, high), (tail, high)]
        panel.add_artist(Polygon(outline, facecolor="#555555", linewidth=0))
        if len(genes) <= _MAX_NAMED_GENES:
            panel.text((start + end) / 2, high + 0.1, shortened(name), ha="center", size=7)
