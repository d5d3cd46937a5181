"""The report's plots of the assemblies and the variants. Each public function returns SVG text.

`totals` are the haplotypes' entries in summary.json, in the same order as their figures.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, MaxNLocator, NullLocator, PercentFormatter

from haploom.core.arrays import Floats, offsets_of
from haploom.report.figures import (
    DENSITY_BINS,
    SIZE_CLASSES,
    HaplotypeFigures,
    VariantFigures,
)
from haploom.report.pangenome import growth, least_core_carriers
from haploom.report.style import BLUE, GREY, ORANGE, WIDTH, as_svg, bare_axes, new_axes, shortened
from haploom.results.summary_model import HaplotypeTotals

# With more haplotypes, a plot grows no higher, and its rows lose their names.
_MAX_NAMED_ROWS = 30
# The side of a dot plot, in a grid whose cells have a side of 1, and its outline.
_DOT_PLOT_SIDE = 0.84
_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])


def sizes(
    haplotypes: Sequence[HaplotypeFigures], totals: Sequence[HaplotypeTotals], reference_bases: int
) -> str:
    """Plot each assembly's size beside the reference's, and the spread of its contigs' lengths."""
    figure, (left, right) = _row_for_each(haplotypes)
    _bars(left, np.zeros(len(haplotypes)), np.array([total.bases for total in totals]), BLUE)
    left.axvline(reference_bases, color="black", linestyle=":", linewidth=1)
    left.set_xlim(left=0)
    left.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
    _label_in_bases(left.xaxis, "Assembly size")

    lengths = np.array([haplotype.contig_lengths for haplotype in haplotypes])
    _boxes(right, lengths)
    right.set_xscale("log")
    lowest_power = math.floor(math.log10(lengths.min() * 0.9))
    highest_power = math.ceil(math.log10(lengths.max() * 1.1))
    right.set_xlim(10**lowest_power, 10**highest_power)
    right.xaxis.set_major_locator(LogLocator(numticks=6))
    _label_in_bases(right.xaxis, "Contig length")
    return as_svg(figure)


def placement(haplotypes: Sequence[HaplotypeFigures], totals: Sequence[HaplotypeTotals]) -> str:
    """Plot how much of each assembly is placed, and the spread of its contigs' divergence."""
    figure, (left, right) = _row_for_each(haplotypes)
    starts = np.zeros(len(haplotypes))
    for key, colour in ("placed_bases", BLUE), ("unplaced_bases", ORANGE), ("gap_bases", GREY):
        ends = starts + np.array([getattr(total, key) / total.bases for total in totals])
        _bars(left, starts, ends, colour)
        starts = ends
    left.set(xlim=(0, 1), xlabel="Share of the assembly")

    _boxes(right, np.array([haplotype.contig_divergence for haplotype in haplotypes]))
    _, highest = right.get_xlim()
    right.set(xlim=(0, 1.1 * highest), xlabel="Divergence of each contig")
    right.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for panel in left, right:
        panel.xaxis.set_major_formatter(PercentFormatter(1))
    return as_svg(figure)


def dot_plots(haplotypes: Sequence[HaplotypeFigures]) -> str:
    """Draw a grid with a dot plot of each haplotype against the reference.

    All share one set of axes, since each set takes as long to draw as a whole plot.
    """
    are_few = len(haplotypes) <= 12
    columns = 4 if are_few else 8
    font_size = 8.5 if are_few else 6
    rows = math.ceil(len(haplotypes) / columns)
    figure, panel = bare_axes(WIDTH * rows / columns, xlim=(0, columns), ylim=(-rows, 0))

    outlines = []
    lines = []
    for number, haplotype in enumerate(haplotypes):
        row, column = divmod(number, columns)
        left = column + 0.08
        bottom = -row - 0.98
        corner = np.array([left, bottom])
        outlines.append(corner + _DOT_PLOT_SIDE * _UNIT_SQUARE)
        lines.append(corner + _DOT_PLOT_SIDE * haplotype.dot_plot.lines)
        panel.text(left, bottom + _DOT_PLOT_SIDE + 0.03, shortened(haplotype.name), size=font_size)
    panel.add_collection(LineCollection(outlines, colors="#cccccc", linewidths=0.6))

    all_lines = np.concatenate(lines)
    is_inverted = np.concatenate([haplotype.dot_plot.is_inverted for haplotype in haplotypes])
    _separate_lines(panel, all_lines[~is_inverted], BLUE)
    _separate_lines(panel, all_lines[is_inverted], ORANGE)
    return as_svg(figure)


def variants(found: VariantFigures) -> str:
    """Plot the number of variants of each kind, and of insertions and deletions by size."""
    figure, (left, right) = new_axes(2.6, columns=2, left=1.7)
    names = list(found.kinds)
    counts = list(found.kinds.values())
    bars = left.barh(names[::-1], counts[::-1], height=0.6, color=BLUE)
    left.bar_label(bars, fmt="{:,.0f}", padding=3)
    left.set(xlim=(0, 1.25 * max(1, *counts)), xticks=[], xlabel="Distinct variants")

    classes = np.arange(len(SIZE_CLASSES))
    right.bar(classes + 0.3, found.insertions, width=0.4, color=BLUE, label="Insertions")
    right.bar(classes + 0.7, found.deletions, width=0.4, color=ORANGE, label="Deletions")
    highest = max(3, *found.insertions, *found.deletions)
    right.set(ylim=(0.7, 3 * highest), yscale="log", xlabel="Length change")
    right.yaxis.set(major_formatter=EngFormatter(), minor_locator=NullLocator())
    right.set_xticks(classes[::2], [EngFormatter("b")(size) for size in SIZE_CLASSES[::2]])
    right.legend()
    return as_svg(figure)


def density(found: VariantFigures, names: Sequence[str], lengths: Sequence[int]) -> str:
    """Plot the variants per kb along the reference's sequences, laid end to end."""
    figure, (panel,) = new_axes(2.2)
    bounds = offsets_of(np.array(lengths))
    total = bounds[-1]
    panel.stairs(found.density, np.linspace(0, total, DENSITY_BINS + 1), fill=True, color=BLUE)
    panel.set(xlim=(0, total), ylim=(0, None), ylabel="Variants per kb")
    if len(names) == 1:
        _label_in_bases(panel.xaxis, shortened(names[0]))
        return as_svg(figure)

    # Only the wider sequences are named, and every second of these is shaded.
    named = np.flatnonzero(np.diff(bounds) > total / 70)
    for index in named[1::2]:
        panel.axvspan(bounds[index], bounds[index + 1], color="#eeeeee", zorder=0)
    middles = (bounds[named] + bounds[named + 1]) / 2
    labels = [shortened(names[index]) for index in named.tolist()]
    panel.set_xticks(middles, labels, rotation=60 if len(named) > 8 else 0)
    return as_svg(figure)


def pangenome(bases_by_carriers: Sequence[int]) -> str:
    """Plot the bases by the number of genomes that have them, and how the graph grows."""
    figure, (spectrum, curves) = new_axes(2.6, columns=2, left=1.0)
    genomes = np.arange(1, len(bases_by_carriers) + 1)
    is_core = genomes >= least_core_carriers(len(genomes))
    colours = np.where(is_core, BLUE, np.where(genomes == 1, ORANGE, GREY))
    # With many genomes a bar is thinner than a pixel, and only its outline shows.
    spectrum.bar(genomes, bases_by_carriers, color=colours.tolist(), edgecolor=colours.tolist())
    spectrum.set_xlabel("Genomes that have a base")
    _label_in_bases(spectrum.yaxis, "Bases of the graph")

    marker_size = 4 if len(genomes) < 40 else 0
    in_any, in_all = growth(bases_by_carriers)
    curves.plot(genomes, in_any, "o-", color=ORANGE, markersize=marker_size, label="in any")
    curves.plot(genomes, in_all, "o-", color=BLUE, markersize=marker_size, label="in all")
    curves.set_xlabel("Genomes, drawn at random")
    curves.legend()
    _label_in_bases(curves.yaxis, "Mean bases")
    for panel in spectrum, curves:
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    return as_svg(figure)


def _label_in_bases(axis: Axis, label: str) -> None:
    """Name an axis, and write its ticks in b, kb and Mb."""
    axis.set_major_formatter(EngFormatter("b"))
    axis.set_minor_locator(NullLocator())
    axis.set_label_text(label)


def _row_for_each(haplotypes: Sequence[HaplotypeFigures]) -> tuple[Figure, list[Axes]]:
    """Make two panels side by side, in which the haplotypes are rows 1, 2, ... from the top."""
    count = len(haplotypes)
    are_named = count <= _MAX_NAMED_ROWS
    height = 1 + 0.2 * min(count, _MAX_NAMED_ROWS)
    figure, (left, right) = new_axes(height, columns=2, left=1.6 if are_named else 0.8)
    for panel in left, right:
        panel.set_ylim(count + 0.6, 0.4)
        panel.set_yticks([])
    if are_named:
        left.set_yticks(
            range(1, count + 1), [shortened(haplotype.name) for haplotype in haplotypes]
        )
    else:
        left.set_ylabel("Haplotypes, in the order of the table")
    return figure, [left, right]


def _bars(
    panel: Axes, starts: Floats, ends: Floats, colour: str, thickness: float | None = None
) -> None:
    """Draw a bar in each haplotype's row. By default, the bars are as thick as the rows allow."""
    if thickness is None:
        thickness = 9 * min(1, _MAX_NAMED_ROWS / len(ends))
    rows = np.arange(len(ends)) + 1
    panel.hlines(rows, starts, ends, linewidth=thickness, colors=colour, capstyle="butt")


def _boxes(panel: Axes, percentiles: Floats) -> None:
    """Draw a box plot in each haplotype's row, from its row of five percentiles."""
    lowest, lower_quartile, median, upper_quartile, highest = percentiles.T
    _bars(panel, lowest, highest, GREY, thickness=0.8)
    _bars(panel, lower_quartile, upper_quartile, BLUE)
    panel.plot(median, np.arange(len(median)) + 1, "o", color=ORANGE, markersize=3.5)


def _separate_lines(panel: Axes, lines: Floats, colour: str) -> None:
    """Draw lines, each a pair of points (x, y), as one path, to keep the SVG small."""
    # A third point of NaN lifts the pen after each line.
    x, y = np.insert(lines, 2, np.nan, axis=1).reshape(-1, 2).T
    panel.plot(x, y, color=colour, linewidth=1.3, solid_capstyle="round")
