"""The report's plots, each as SVG text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.figure import Figure
from matplotlib.path import Path as Curve
from matplotlib.ticker import EngFormatter, MaxNLocator, NullLocator, PercentFormatter

from haploom.arrays import offsets_of
from haploom.report.bubbles import LargeBubble
from haploom.report.figures import (
    DENSITY_BINS,
    SIZE_CLASSES,
    Floats,
    HaplotypeFigures,
    VariantFigures,
)
from haploom.report.style import BLUE, GREY, ORANGE, WIDTH, as_svg, new_axes

_MAX_NAMED_ROWS, _MAX_LABEL = 30, 22


def _bases(axis: Any, label: str) -> None:
    axis.set_major_formatter(EngFormatter("b"))
    axis.set_minor_locator(NullLocator())
    axis.set_label_text(label)


def _label(name: str) -> str:
    return name if len(name) <= _MAX_LABEL else f"{name[: _MAX_LABEL - 7]}…{name[-6:]}"


def _by_haplotype(own: Sequence[HaplotypeFigures]) -> tuple[Figure, list[Axes]]:
    named = len(own) <= _MAX_NAMED_ROWS
    figure, panels = new_axes(
        1 + 0.2 * min(len(own), _MAX_NAMED_ROWS), 2, left=1.6 if named else 0.8
    )
    for panel in panels:
        panel.set_ylim(len(own) + 0.6, 0.4)
        panel.set_yticks([])
    if named:
        panels[0].set_yticks(range(1, len(own) + 1), [_label(figures.name) for figures in own])
    else:
        panels[0].set_ylabel("Haplotypes, in the order of the table")
    return figure, panels


def _bars(panel: Axes, starts: Floats, ends: Floats, colour: str, **more: Any) -> None:
    """One for each haplotype."""
    width = 9 * min(1, _MAX_NAMED_ROWS / len(ends))
    style = {"linewidth": width, "colors": colour, "capstyle": "butt", **more}
    panel.hlines(np.arange(len(ends)) + 1, starts, ends, **style)


def _boxes(panel: Axes, percentiles: Floats) -> None:
    lowest, low, median, high, highest = percentiles.T
    _bars(panel, lowest, highest, GREY, linewidth=0.8)
    _bars(panel, low, high, BLUE)
    panel.plot(median, np.arange(len(median)) + 1, "o", color=ORANGE, markersize=3.5)


def sizes(own: Sequence[HaplotypeFigures], totals: Sequence[dict[str, Any]], reference: int) -> str:
    figure, (left, right) = _by_haplotype(own)
    _bars(left, np.zeros(len(own)), np.array([total["bases"] for total in totals]), BLUE)
    left.axvline(reference, color="black", linestyle=":", linewidth=1)
    left.set_xlim(left=0)
    _bases(left.xaxis, "Assembly size")
    lengths = np.array([figures.contig_lengths for figures in own])
    _boxes(right, lengths)
    right.set_xscale("log")
    right.set_xlim(
        10 ** math.floor(math.log10(lengths.min() * 0.9)),
        10 ** math.ceil(math.log10(lengths.max() * 1.1)),
    )
    _bases(right.xaxis, "Contig length")
    return as_svg(figure)


def placement(own: Sequence[HaplotypeFigures], totals: Sequence[dict[str, Any]]) -> str:
    figure, (left, right) = _by_haplotype(own)
    reached = np.zeros(len(own))
    for key, colour in ("placed_bases", BLUE), ("unplaced_bases", ORANGE), ("gap_bases", GREY):
        shares = np.array([total[key] / total["bases"] for total in totals])
        _bars(left, reached, reached + shares, colour)
        reached = reached + shares
    left.set(xlim=(0, 1), xlabel="Share of the assembly")
    _boxes(right, np.array([figures.contig_divergence for figures in own]))
    right.set(xlim=(0, 1.1 * right.get_xlim()[1]), xlabel="Divergence of each contig")
    for panel in left, right:
        panel.xaxis.set_major_formatter(PercentFormatter(1))
    return as_svg(figure)


def dot_plots(own: Sequence[HaplotypeFigures]) -> str:
    """All in one set of axes, since each set takes as long to draw as a whole plot."""
    columns = 4 if len(own) <= 12 else 8
    rows = -(-len(own) // columns)
    figure = Figure((WIDTH, WIDTH * rows / columns))
    panel = figure.add_axes((0, 0, 1, 1), xlim=(0, columns), ylim=(-rows, 0))
    panel.set_axis_off()
    frames, lines, side = [], [], 0.84
    for number, figures in enumerate(own):
        corner = np.array([number % columns + 0.08, -(number // columns) - 0.98])
        frames.append(corner + side * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]))
        lines.append(corner + side * figures.dots)
        size = 8.5 if columns == 4 else 6
        panel.text(corner[0], corner[1] + side + 0.03, _label(figures.name), size=size)
    panel.add_collection(LineCollection(frames, colors="#cccccc", linewidths=0.6))
    joined, reverse = np.concatenate(lines), np.concatenate([figures.reverse for figures in own])
    for colour, chosen in (BLUE, joined[reverse == 0]), (ORANGE, joined[reverse == 1]):
        broken = np.insert(chosen, 2, np.nan, axis=1).reshape(-1, 2)  # One path, to keep it small.
        panel.plot(*broken.T, color=colour, linewidth=1.3, solid_capstyle="round")
    return as_svg(figure)


def variants(found: VariantFigures) -> str:
    figure, (left, right) = new_axes(2.6, 2, left=1.7)
    bars = left.barh(list(found.kinds)[::-1], list(found.kinds.values())[::-1], 0.6, color=BLUE)
    left.bar_label(bars, fmt="{:,.0f}", padding=3)
    left.set(xlim=(0, 1.25 * max(1, *found.kinds.values())), xticks=[], xlabel="Distinct variants")
    places = np.arange(len(SIZE_CLASSES))
    right.bar(places + 0.3, found.insertions, 0.4, color=BLUE, label="Insertions")
    right.bar(places + 0.7, found.deletions, 0.4, color=ORANGE, label="Deletions")
    right.set(
        ylim=(0.7, 3 * max(3, *found.insertions, *found.deletions)),
        yscale="log",
        xlabel="Length change",
    )
    right.yaxis.set(major_formatter=EngFormatter(), minor_locator=NullLocator())
    right.set_xticks(places[::2], [EngFormatter("b")(size) for size in SIZE_CLASSES[::2]])
    right.legend()
    return as_svg(figure)


def density(found: VariantFigures, names: Sequence[str], lengths: Sequence[int]) -> str:
    figure, (panel,) = new_axes(2.2)
    bounds = offsets_of(np.array(lengths))
    panel.stairs(found.density, np.linspace(0, bounds[-1], DENSITY_BINS + 1), fill=True, color=BLUE)
    panel.set(xlim=(0, bounds[-1]), ylim=(0, None), ylabel="Variants per kb")
    if len(names) == 1:
        _bases(panel.xaxis, _label(names[0]))
        return as_svg(figure)
    wide = np.flatnonzero(np.diff(bounds) > bounds[-1] / 70)
    for index in wide[1::2]:
        panel.axvspan(bounds[index], bounds[index + 1], color="#eeeeee", zorder=0)
    labels = [_label(names[index]) for index in wide.tolist()]
    panel.set_xticks((bounds[wide] + bounds[wide + 1]) / 2, labels, rotation=60 * (len(wide) > 8))
    return as_svg(figure)


def growth(added: Sequence[int]) -> str:
    figure, (panel,) = new_axes(2.4, left=1.0)
    panel.plot(np.cumsum(added), "o-", color=BLUE, markersize=4 if len(added) < 40 else 0)
    panel.set_xlabel("Haplotypes added to the reference")
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    _bases(panel.yaxis, "Size of the graph")
    return as_svg(figure)


def bubble(drawn: LargeBubble) -> str:
    """Segments as bars whose width follows the root of their length, with the reference in line."""
    names = list(drawn.segments)
    widths = {name: math.sqrt(segment.length) for name, segment in drawn.segments.items()}
    spacing = 0.25 * max(sum(widths[name] for name in names[1:-1]), 1) / max(len(names) - 2, 3)
    widths[names[0]] = widths[names[-1]] = 2 * spacing
    places: dict[str, tuple[float, float, int]] = {}
    lane_ends: list[float] = []
    for name in names:
        start = max((places[a][1] + spacing for a, b in drawn.links if b == name), default=0)
        lane = 0
        if not drawn.segments[name].on_reference:
            lane = next((n for n, end in enumerate(lane_ends) if end < start), len(lane_ends)) + 1
            lane_ends[lane - 1 : lane] = [start + widths[name]]
        places[name] = start, start + widths[name], lane

    curves = []
    for source, target in drawn.links:
        (_, x, y), (next_x, _, next_y) = places[source], places[target]
        bend = 0.0
        if y == next_y and any(
            lane == y and x < start < next_x for start, _, lane in places.values()
        ):
            bend = 0.6 if y else -0.9
        middle = (x + next_x) / 2
        points = [
            (x, y),
            (x if bend else middle, y + bend),
            (next_x if bend else middle, next_y + bend),
            (next_x, next_y),
        ]
        curves.append(Curve(points, [Curve.MOVETO, *[Curve.CURVE4] * 3]))
    figure = Figure((WIDTH, 0.3 * (len(lane_ends) + 2)))
    panel = figure.add_axes((0, 0, 1, 1), ylim=(-1.1, len(lane_ends) + 0.9))
    panel.set_axis_off()
    panel.add_collection(
        PathCollection(curves, facecolors="none", edgecolors="#555555", linewidths=0.7)
    )
    starts, ends, lanes = np.array(list(places.values())).T
    colours = [GREY, *(ORANGE if lane else BLUE for lane in lanes[1:-1]), GREY]
    panel.hlines(lanes, starts, ends, colors=colours, linewidth=7, capstyle="butt", zorder=3)
    panel.set_xlim(0, ends.max())
    return as_svg(figure)
