"""The report's plots of the assemblies and the variants.

`totals` are the haplotypes' entries in summary.json, in the same order as their figures.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from markupsafe import Markup

from haploom.core.arrays import Floats, offsets_of
from haploom.report.figures import DENSITY_BINS, SIZE_CLASSES, HaplotypeFigures, VariantFigures
from haploom.report.palette import BLUE, GREY, ORANGE, in_bases, shortened
from haploom.report.pangenome import growth, least_core_carriers
from haploom.report.presence import COLUMNS, Picture
from haploom.report.presence_colours import axis_of, colours_of, legend_of
from haploom.report.svg import WIDTH, Drawing, Scale, marks_of, with_room
from haploom.results.summary_model import HaplotypeTotals

# With more haplotypes, histograms take the place of a row for each.
MAX_ROWS = 30
_ROW_HEIGHT = 18
_BAR = 6  # Half of a bar's thickness.
_HISTOGRAM_BINS = 30
# The first and last pixel of two panels that stand side by side, with room for labels before them.
_LEFT_PANEL, _RIGHT_PANEL = (165, 490), (545, 870)
_AXIS_HEIGHT = 42
_TOP, _BOTTOM = 12, 190


def sizes(
    labels: Sequence[str],
    haplotypes: Sequence[HaplotypeFigures],
    totals: Sequence[HaplotypeTotals],
    reference_bases: int,
) -> Markup:
    """Plot each assembly's size beside the reference's, and the spread of its contigs' lengths."""
    drawing, rows, bottom = _row_for_each(labels)
    bases = [total.bases for total in totals]
    scale = Scale(0, 1.03 * max(reference_bases, *bases), *_LEFT_PANEL)
    drawing.boxes(scale.start, rows - _BAR, scale(bases), rows + _BAR, BLUE)
    at_reference = scale(reference_bases)
    drawing.lines(at_reference, 0, at_reference, bottom, "black", stroke_dasharray=2)
    drawing.x_axis(scale, bottom, "Assembly size", marks_of(scale.ticks(5, 1), in_bases))

    lengths = np.array([haplotype.contig_lengths for haplotype in haplotypes])
    lowest_power = max(0, math.floor(math.log10(lengths.min() * 0.9)))
    highest_power = math.ceil(math.log10(lengths.max() * 1.1))
    scale = Scale(10**lowest_power, 10**highest_power, *_RIGHT_PANEL, is_log=True)
    _box_plots(drawing, rows, scale(lengths))
    drawing.x_axis(scale, bottom, "Contig length", marks_of(scale.ticks(5), in_bases))
    return drawing.svg()


def placement(
    labels: Sequence[str], haplotypes: Sequence[HaplotypeFigures], totals: Sequence[HaplotypeTotals]
) -> Markup:
    """Plot how much of each assembly is placed, and the spread of its contigs' divergence."""
    drawing, rows, bottom = _row_for_each(labels)
    scale = Scale(0, 1, *_LEFT_PANEL)
    starts = np.zeros(len(haplotypes))
    for key, colour in ("placed_bases", BLUE), ("unplaced_bases", ORANGE), ("gap_bases", GREY):
        ends = starts + np.array([getattr(total, key) / total.bases for total in totals])
        drawing.boxes(scale(starts), rows - _BAR, scale(ends), rows + _BAR, colour)
        starts = ends
    drawing.x_axis(scale, bottom, "Share of the assembly", marks_of(scale.ticks(5), _percent))

    divergences = np.array([haplotype.contig_divergence for haplotype in haplotypes])
    scale = Scale(0, 1.1 * max(divergences.max(), 1e-4), *_RIGHT_PANEL)
    _box_plots(drawing, rows, scale(divergences))
    drawing.x_axis(scale, bottom, "Divergence of each contig", marks_of(scale.ticks(5), _percent))
    return drawing.svg()


def distributions(
    haplotypes: Sequence[HaplotypeFigures], totals: Sequence[HaplotypeTotals]
) -> Markup:
    """Plot how many haplotypes have each size, N50, placed share and divergence."""
    measures: list[tuple[str, list[float], Callable[[float], str]]] = [
        ("Assembly size", [total.bases for total in totals], in_bases),
        ("Contig N50", [haplotype.n50 for haplotype in haplotypes], in_bases),
        ("Placed", [total.placed_bases / total.bases for total in totals], _percent),
        ("Divergence", [haplotype.divergence for haplotype in haplotypes], _percent),
    ]
    drawing = Drawing(2 * 170)
    for number, (title, values, written) in enumerate(measures):
        row, column = divmod(number, 2)
        # Narrower than this, ticks of three digits would be alike.
        least_range = max(0.05 * max(values), 1e-4)
        low = max(0, min(*values, max(values) - least_range))
        counts, bounds = np.histogram(values, _HISTOGRAM_BINS, (low, max(*values, least_range)))
        x = Scale(bounds[0], bounds[-1], 70 + 450 * column, 420 + 450 * column)
        # One haplotype should be seen beside a thousand.
        y = Scale(0.5, max(10, counts.max()), 170 * row + 125, 170 * row + _TOP, is_log=True)
        drawing.boxes(x(bounds[:-1]), y(counts), x(bounds[1:]) - 1, y.start, BLUE)
        drawing.x_axis(x, y.start, title, marks_of(x.ticks(5), written))
        drawing.y_axis(y, x.start, "Haplotypes", marks_of(y.ticks(5), _count))
    return drawing.svg()


def variants(found: VariantFigures) -> Markup:
    """Plot the number of variants of each kind, and of insertions and deletions by size."""
    drawing = Drawing(_BOTTOM + _AXIS_HEIGHT)
    scale = Scale(0, 1.3 * max(1, *found.kinds.values()), *_LEFT_PANEL)
    for number, (kind, count) in enumerate(found.kinds.items()):
        middle = 40 + 40 * number
        drawing.text(scale.start - 8, middle, kind, "end")
        drawing.boxes(scale.start, middle - 12, scale(count), middle + 12, BLUE)
        drawing.text(scale.at(count) + 5, middle, f"{count:,}")

    x = Scale(0, len(SIZE_CLASSES), *_RIGHT_PANEL)
    y = Scale(0.5, 3 * max(4, *found.insertions, *found.deletions), _BOTTOM, _TOP, is_log=True)
    classes = np.arange(len(SIZE_CLASSES))
    drawing.boxes(x(classes + 0.1), y(found.insertions), x(classes + 0.5), _BOTTOM, BLUE)
    drawing.boxes(x(classes + 0.5), y(found.deletions), x(classes + 0.9), _BOTTOM, ORANGE)
    marks = {float(own): in_bases(SIZE_CLASSES[own]) for own in classes[::2].tolist()}
    drawing.x_axis(x, _BOTTOM, "Length change", marks)
    drawing.y_axis(y, x.start, "", marks_of(y.ticks(6), _count))
    drawing.legend(690, _TOP, {"Insertions": BLUE, "Deletions": ORANGE})
    return drawing.svg()


def density(found: VariantFigures, names: Sequence[str], lengths: Sequence[int]) -> Markup:
    """Plot the variants per kb along the reference's sequences, laid end to end."""
    drawing = Drawing(_BOTTOM + _AXIS_HEIGHT)
    bounds = offsets_of(np.array(lengths))
    x = Scale(0, bounds[-1], 70, WIDTH - 30)
    y = Scale(0, 1.05 * found.density.max() or 1, _BOTTOM, _TOP)
    if len(names) == 1:
        drawing.x_axis(x, _BOTTOM, shortened(names[0]), marks_of(x.ticks(10, 1), in_bases))
    else:
        # Every second of the wider sequences is shaded.
        wide = np.flatnonzero(np.diff(bounds) > bounds[-1] / 70)
        drawing.boxes(x(bounds[wide[1::2]]), _TOP, x(bounds[wide[1::2] + 1]), _BOTTOM, "#eeeeee")
        middles = {
            (bounds[own] + bounds[own + 1]) / 2: shortened(names[own]) for own in wide.tolist()
        }
        drawing.x_axis(x, _BOTTOM, "Sequences of the reference", with_room(middles, x))
    edges = x(np.linspace(0, bounds[-1], DENSITY_BINS + 1))
    drawing.boxes(edges[:-1], y(found.density), edges[1:], _BOTTOM, BLUE)
    drawing.y_axis(y, x.start, "Variants per kb", marks_of(y.ticks(5), "{:g}".format))
    return drawing.svg()


def pangenome(bases_by_carriers: Sequence[int]) -> Markup:
    """Plot the bases by the number of genomes that have them, and how the graph grows."""
    drawing = Drawing(_BOTTOM + _AXIS_HEIGHT)

    def new_panel(left: int, titles: tuple[str, str], highest: float) -> tuple[Scale, Scale]:
        x = Scale(0.5, len(bases_by_carriers) + 0.5, left, left + 340)
        y = Scale(0, 1.15 * highest, _BOTTOM, _TOP)
        drawing.x_axis(x, _BOTTOM, titles[0], marks_of(x.ticks(8, 1), _count))
        drawing.y_axis(y, left - 3, titles[1], marks_of(y.ticks(6, 1), in_bases))
        return x, y

    genomes = np.arange(1, len(bases_by_carriers) + 1)
    bases = np.array(bases_by_carriers)
    x, y = new_panel(85, ("Genomes that have a base", "Bases of the graph"), bases.max())
    is_core = genomes >= least_core_carriers(len(genomes))
    colours = np.where(is_core, BLUE, np.where(genomes == 1, ORANGE, GREY))
    half = max(1, 0.4 * (x.at(1) - x.at(0)))
    for colour in GREY, BLUE, ORANGE:
        is_own = (colours == colour) & (bases > 0)
        middles = x(genomes[is_own])
        drawing.boxes(middles - half, y(bases[is_own]), middles + half, _BOTTOM, colour)

    in_any, in_all = growth(bases_by_carriers)
    x, y = new_panel(540, ("Genomes, drawn at random", "Mean bases"), in_any.max())
    drawing.curve(x(genomes), y(in_any), ORANGE)
    drawing.curve(x(genomes), y(in_all), BLUE)
    drawing.legend(x.start + 15, _TOP, {"in any": ORANGE, "in all": BLUE})
    return drawing.svg()


def presence(picture: Picture, are_named: bool) -> Markup:
    """Draw a row for each genome of the picture, along the graph."""
    count = len(picture.labels)
    height = count * (_ROW_HEIGHT if count <= MAX_ROWS else 12) if are_named else 500
    drawing = Drawing(height + _AXIS_HEIGHT + 24)
    x = Scale(0, COLUMNS, _LEFT_PANEL[0] if are_named else 30, WIDTH - 30)
    drawing.image(x.start, 0, x.end - x.start, height, colours_of(picture))
    if are_named:
        tops = np.arange(count) * height / count
        drawing.lines(x.start, tops, x.end, tops, "white", stroke_width=height / count / 8)
        for label, top in zip(picture.labels, tops.tolist(), strict=True):
            drawing.text(x.start - 8, top + height / count / 2, shortened(label), "end")
    drawing.x_axis(x, height, *axis_of(picture, x.end - x.start))
    drawing.legend(x.start, height + _AXIS_HEIGHT + 12, legend_of(picture))
    return drawing.svg()


def _count(value: float) -> str:
    return f"{value:,.0f}"


def _percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def _row_for_each(labels: Sequence[str]) -> tuple[Drawing, Floats, float]:
    """Start a drawing with the labels at its left. Returns the height of each, and of the axes."""
    rows = _ROW_HEIGHT * (np.arange(len(labels)) + 0.7)
    bottom = _ROW_HEIGHT * (len(labels) + 0.4)
    drawing = Drawing(bottom + _AXIS_HEIGHT)
    for label, row in zip(labels, rows.tolist(), strict=True):
        drawing.text(_LEFT_PANEL[0] - 8, row, shortened(label), "end")
    return drawing, rows, bottom


def _box_plots(drawing: Drawing, rows: Floats, percentiles: Floats) -> None:
    """Draw a box plot in each row, from the pixels of its five percentiles."""
    lowest, lower_quartile, median, upper_quartile, highest = percentiles.T
    drawing.lines(lowest, rows, highest, rows, GREY)
    drawing.boxes(lower_quartile, rows - _BAR, upper_quartile, rows + _BAR, BLUE)
    drawing.lines(median, rows, median, rows, ORANGE, stroke_width=6, stroke_linecap="round")
