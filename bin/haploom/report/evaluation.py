"""An evaluation as a table and as a page."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from markupsafe import Markup
from matplotlib.ticker import FuncFormatter, MaxNLocator

from haploom.report.style import BLUE, GREY, as_svg, new_axes, styled
from haploom.report.templates import render


class _Measure(NamedTuple):
    title: str
    form: str


_MEASURES = {
    "mapped": _Measure("Reads mapped", "{:.2%}"),
    "perfect": _Measure("Mapped perfectly", "{:.2%}"),
    "unique": _Measure("Mapped uniquely", "{:.2%}"),
    "substitution_rate": _Measure("Substitution rate", "{:.3%}"),
    "indel_rate": _Measure("Indel rate", "{:.4%}"),
    "mean_identity": _Measure("Mean identity", "{:.3%}"),
    "mean_score": _Measure("Mean score", "{:.2f}"),
    "kmer_precision": _Measure("20-mer precision", "{:.2%}"),
    "kmer_recall": _Measure("20-mer recall", "{:.2%}"),
    "compression": _Measure("Compression", "{:.4f}"),
    "base_degree": _Measure("Base degree", "{:.4f}"),
    "cut_width": _Measure("Cut width", "{:.3f}"),
    "bases": _Measure("Bases", "{:,}"),
    "segments": _Measure("Segments", "{:,}"),
    "links": _Measure("Links", "{:,}"),
}
_Graphs = dict[str, dict[str, float]]


def evaluation_table(graphs: _Graphs) -> str:
    rows = [["measure", *graphs]]
    rows += [
        [name, *(str(round(own[name], 8)) for own in graphs.values())]
        for name in ("reads", *_MEASURES)
    ]
    return "".join("\t".join(row) + "\n" for row in rows)


def evaluation_page(results: dict[str, Any]) -> str:
    graphs, names = results["graphs"], list(_MEASURES)
    with styled():
        plots = [Markup(_compared(graphs, names[a:b])) for a, b in pairwise([0, 3, 7, 9, 12])]
    rows = [
        (own.title, [own.form.format(g[name]) for g in graphs.values()])
        for name, own in _MEASURES.items()
    ]
    return render("evaluation.html", results=results, rows=rows, plots=plots)


def _compared(graphs: _Graphs, names: Sequence[str]) -> str:
    """Dots, not bars: the differences are small, so the axes do not start at zero."""
    figure, panels = new_axes(1.7, len(names), left=0.9)
    for panel, name in zip(panels, names, strict=True):
        values = [own[name] for own in graphs.values()]
        panel.axvline(graphs["primary"][name], color=GREY, linewidth=0.6, linestyle=":")
        panel.scatter(values, range(len(values)), color=[BLUE, *[GREY] * (len(values) - 1)])
        panel.set_yticks(range(len(values)), graphs if panel is panels[0] else [""] * len(values))
        panel.set(ylim=(len(values) - 0.5, -0.5), xlabel=_MEASURES[name].title)
        panel.margins(x=0.12)
        panel.xaxis.set_major_locator(MaxNLocator(6 - len(names)))
        panel.xaxis.set_major_formatter(
            FuncFormatter(lambda x, _, form=_MEASURES[name].form: form.format(x))
        )
    return as_svg(figure)
