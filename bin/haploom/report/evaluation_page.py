"""The results of `haploom evaluate`, as a table and as a page.

An evaluation takes the same measures of a graph and of its controls. The control called "primary"
is the reference alone.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from markupsafe import Markup
from matplotlib.ticker import FuncFormatter, MaxNLocator

from haploom.report.palette import BLUE, GREY
from haploom.report.style import as_svg, new_axes, styled
from haploom.report.templates import render

# The value of each measure, for each graph by name. The evaluated graph comes first.
_Graphs = dict[str, dict[str, float]]


class _Measure(NamedTuple):
    title: str
    number_format: str


_READS_MAPPED = {
    "mapped": _Measure("Reads mapped", "{:.2%}"),
    "perfect": _Measure("Mapped perfectly", "{:.2%}"),
    "unique": _Measure("Mapped uniquely", "{:.2%}"),
}
_ALIGNMENTS = {
    "substitution_rate": _Measure("Substitution rate", "{:.3%}"),
    "indel_rate": _Measure("Indel rate", "{:.4%}"),
    "mean_identity": _Measure("Mean identity", "{:.3%}"),
    "mean_score": _Measure("Mean score", "{:.2f}"),
}
_CONTENT = {
    "kmer_precision": _Measure("20-mer precision", "{:.2%}"),
    "kmer_recall": _Measure("20-mer recall", "{:.2%}"),
}
_SHAPE = {
    "compression": _Measure("Compression", "{:.4f}"),
    "base_degree": _Measure("Base degree", "{:.4f}"),
    "cut_width": _Measure("Cut width", "{:.3f}"),
}
_SIZE = {
    "bases": _Measure("Bases", "{:,}"),
    "segments": _Measure("Segments", "{:,}"),
    "links": _Measure("Links", "{:,}"),
}
_MEASURES = _READS_MAPPED | _ALIGNMENTS | _CONTENT | _SHAPE | _SIZE
# Each of these is a row of panels. The template takes them in this order.
_PLOTTED = (_READS_MAPPED, _ALIGNMENTS, _CONTENT, _SHAPE)


def evaluation_table(graphs: _Graphs) -> str:
    """Make tab-separated text with a row for each measure and a column for each graph."""
    rows = [["measure", *graphs]]
    for name in "reads", *_MEASURES:
        rows.append([name, *(str(round(values[name], 8)) for values in graphs.values())])
    return "".join("\t".join(row) + "\n" for row in rows)


def evaluation_page(results: dict[str, Any]) -> str:
    """Make the HTML page from the content of evaluation.json."""
    graphs = results["graphs"]
    with styled():
        plots = [Markup(_comparison_plot(graphs, measures)) for measures in _PLOTTED]
    rows = [
        (measure.title, [measure.number_format.format(values[name]) for values in graphs.values()])
        for name, measure in _MEASURES.items()
    ]
    return render("evaluation.html", results=results, rows=rows, plots=plots)


def _comparison_plot(graphs: _Graphs, measures: Mapping[str, _Measure]) -> str:
    """Draw a panel for each measure, with a dot for each graph and a line at the reference's value.

    They are dots and not bars, as the differences are small and the axes do not start at zero.
    """
    figure, panels = new_axes(1.7, columns=len(measures), left=0.9)
    rows = range(len(graphs))
    colours = [BLUE if row == 0 else GREY for row in rows]
    for panel, (name, measure) in zip(panels, measures.items(), strict=True):
        panel.axvline(graphs["primary"][name], color=GREY, linewidth=0.6, linestyle=":")
        panel.scatter([values[name] for values in graphs.values()], rows, color=colours)
        panel.set_yticks(rows, graphs if panel is panels[0] else [""] * len(graphs))
        panel.set(ylim=(len(graphs) - 0.5, -0.5), xlabel=measure.title)
        panel.margins(x=0.12)
        # The more panels share the width, the fewer ticks each has.
        panel.xaxis.set_major_locator(MaxNLocator(6 - len(measures)))
        panel.xaxis.set_major_formatter(_tick_formatter(measure))
    return as_svg(figure)


def _tick_formatter(measure: _Measure) -> FuncFormatter:
    return FuncFormatter(lambda value, _position: measure.number_format.format(value))
