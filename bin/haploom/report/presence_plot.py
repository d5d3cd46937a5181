"""The picture of `haploom view` and of the report: a row for each genome, along the graph."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import MaxNLocator

from haploom.core.arrays import Floats, Ints
from haploom.report.presence import COLUMNS, COPIES, PRESENT, REVERSE, Picture
from haploom.report.style import BLUE, GREY, ORANGE, WIDTH, shortened

_COLOURS = {
    "present": BLUE,
    "inverted": ORANGE,
    "two copies": "#009e73",
    "three": "#f0e442",
    "four or more": "#cc79a7",
}
_UNKNOWN = "#c8c8c8"
_INVERTED = 1
# A column is drawn in full colour from this share on, as every genome lacks a few bases.
_FULL_SHARE = 0.85
_MAX_NAMED_ROWS = 120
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
    panel.imshow(_colours(picture)[order], aspect="auto", interpolation="none", extent=extent)
    panel.spines["left"].set_visible(False)
    panel.tick_params(axis="y", length=0)
    if are_named:
        labels = [shortened(picture.labels[row]) for row in order.tolist()]
        panel.set_yticks(np.arange(count) + 0.5, labels, size=min(8.5, 64 * rows_height / count))
        panel.hlines(range(1, count), 0, COLUMNS, "white", linewidth=10 * rows_height / count)
    else:
        panel.set(yticks=[], ylabel=f"The reference, and below it {count - 1:,} haplotypes")
    _label_axis(panel, picture)
    keys = [Patch(color=colour, label=label) for label, colour in _COLOURS.items()]
    keys.append(Patch(facecolor="white", edgecolor=GREY, label="absent"))
    keys.append(Patch(color=_UNKNOWN, label="unknown"))
    figure.legend(handles=keys, loc="lower center", ncols=len(keys))
    if genes:
        _draw_genes(new_panel(_BOTTOM + rows_height + 0.05, genes_height), genes, lanes)
    return figure


def similar_together(rows: Floats) -> Ints:
    """Order the rows as single linkage does: each next is the nearest to any that came before.

    The first row stays first. Of rows that are as near, the one nearest to the last comes next.
    """
    points = rows.reshape(len(rows), -1)
    squares = (points**2).sum(axis=1)
    distances = np.round(squares[:, None] + squares - 2 * points @ points.T, 6)
    order = [0]
    nearest = distances[0].copy()
    while len(order) < len(rows):
        nearest[order] = np.inf
        order.append(int(np.lexsort((distances[order[-1]], nearest))[0]))
        nearest = np.minimum(nearest, distances[order[-1]])
    return np.array(order)


def _colours(picture: Picture) -> Floats:
    """Return the red, green and blue of each row and column."""
    present, copies, reverse = (picture.rows[:, own] for own in (PRESENT, COPIES, REVERSE))
    counts = np.round(copies / np.maximum(present, 1e-9)).astype(np.int64)
    kinds = np.where(counts > 1, np.minimum(counts, len(_COLOURS) - 1), 0)
    kinds[2 * reverse > present] = _INVERTED
    colours = np.array(list(map(to_rgb, _COLOURS.values())))[kinds]
    strength = np.clip(present / _FULL_SHARE, 0, 1)[..., None]
    unknown = (
        0.0 if picture.unknown is None else np.clip(picture.unknown / _FULL_SHARE, 0, 1)[..., None]
    )
    background = 1 - unknown * (1 - np.array(to_rgb(_UNKNOWN)))
    mixed: Floats = strength * colours + (1 - strength) * background
    return mixed


def _label_axis(panel: Axes, picture: Picture) -> None:
    """Mark positions of the reference, or if there are several sequences, the wider ones."""
    rulers = picture.rulers
    if len(rulers) == 1:
        (ruler,) = rulers
        first, last = ruler.positions[[0, -1]]
        positions = MaxNLocator(10, integer=True).tick_values(first, last)
        marks = [(ruler.column_of(at), f"{at:,.0f}") for at in positions if first <= at <= last]
        title = f"Position on {shortened(ruler.sequence)}"
    else:
        wide = [own for own in rulers if np.ptp(own.columns) > COLUMNS / 70]
        marks = [(own.columns[[0, -1]].mean(), shortened(own.sequence)) for own in wide]
        panel.set_xticks([at for own in wide for at in own.columns[[0, -1]]], minor=True)
        panel.tick_params(axis="x", which="major", length=0, pad=7)
        panel.tick_params(axis="x", which="minor", length=6)
        title = "Sequences of the reference"
    kept = []
    free_from = -np.inf
    for column, label in marks:
        half = 0.7 * _LETTER_WIDTH * (len(label) + 1)
        if column - half >= free_from:
            kept.append((column, label))
            free_from = column + half
    panel.set_xticks([column for column, _ in kept], [label for _, label in kept])
    title += ", with the sequence that the reference lacks put in"
    if picture.inserted_scale < 1:
        title += f" at {picture.inserted_scale:.2g} of the scale"
    panel.set_xlabel(title)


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
