"""Writing a finished build's report.html, and haploom_mqc.tsv, its table for MultiQC."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

from markupsafe import Markup

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Ints
from haploom.core.seals import sealed
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell
from haploom.msa.shard_msa import Haplotype
from haploom.report.figures import HaplotypeFigures, haplotype_figures, most_broken, variant_figures
from haploom.report.largest_bubbles import LargeBubble, largest_bubbles
from haploom.report.pangenome import composition, least_core_carriers
from haploom.report.presence import Picture
from haploom.report.templates import render
from haploom.results.folder import MULTIQC_TABLE, REPORT, Folder
from haploom.results.summary import haplotype_totals
from haploom.results.unknown import NOWHERE, unknown_intervals

_BUBBLES_SHOWN = 5
_DOT_PLOTS_SHOWN = 96
_MULTIQC_HEADER = """\
# id: haploom
# section_name: Haploom
# description: Each haplotype of the genome graph.
# plot_type: table
Haplotype\tContigs\tBases\tContig N50\tPlaced (%)\tDivergence (%)\tBases added to the graph
"""


class DrawnHaplotypes(NamedTuple):
    figures: list[HaplotypeFigures]
    plots: dict[str, str]  # As SVG, by name.
    unknown: list[tuple[Ints, Ints]]  # Where each haplotype's assembly has its gaps.


def draw_haplotypes(reference: SequenceStore, haplotypes: Iterable[Chains]) -> DrawnHaplotypes:
    figures = []
    totals = []
    unknown = []
    for chains in haplotypes:
        figures.append(haplotype_figures(Haplotype.of(chains).name, chains, len(reference.bases)))
        totals.append(haplotype_totals(chains))
        unknown.append(unknown_intervals(chains, reference.lengths))
    with drawing():
        from haploom.report import plots

        svgs = {
            "sizes": plots.sizes(figures, totals, int(reference.lengths.sum())),
            "placement": plots.placement(figures, totals),
            "dots": plots.dot_plots(most_broken(figures, _DOT_PLOTS_SHOWN)),
        }
    return DrawnHaplotypes(figures, svgs, unknown)


def write_report(
    folder: Folder,
    reference: SequenceStore,
    drawn: DrawnHaplotypes,
    picture: Picture,
    times: Mapping[str, float],
) -> None:
    """Write the report into the folder. `times` has the seconds that each stage took."""
    origins = dict(zip(reference.names, reference.starts.tolist(), strict=True))
    picture = picture.with_unknown([NOWHERE, *drawn.unknown], origins)
    plots, bubbles = _draw_variants(folder, reference, picture)
    by_carriers = folder.summary.graph.bases_by_carriers or []
    page = render(
        "report.html",
        summary=folder.summary,
        rows=_rows(folder, drawn),
        plots={name: Markup(svg) for name, svg in (drawn.plots | plots).items()},
        dot_plots_shown=_DOT_PLOTS_SHOWN,
        bubbles=bubbles,
        times=times,
        composition=composition(by_carriers),
        core_carriers=least_core_carriers(len(by_carriers)),
    )
    # Its times differ from run to run, so its checksum cannot be in another file.
    (folder.path / REPORT).write_bytes(sealed(page.encode()))


def write_multiqc_table(folder: Folder, drawn: DrawnHaplotypes) -> None:
    table = _MULTIQC_HEADER + "".join(map(_multiqc_line, _rows(folder, drawn)))
    (folder.path / MULTIQC_TABLE).write_text(table, "utf-8")


def _rows(folder: Folder, drawn: DrawnHaplotypes) -> list[dict[str, Any]]:
    """A row of either table has a haplotype's totals from summary.json, and its figures."""
    return [
        {**vars(totals), **vars(figures), "placed": totals.placed_bases / totals.bases}
        for totals, figures in zip(folder.summary.haplotypes, drawn.figures, strict=True)
    ]


def _multiqc_line(row: Mapping[str, Any]) -> str:
    cells = [
        as_cell(row["name"]),
        row["contigs"],
        row["bases"],
        row["n50"],
        f"{100 * row['placed']:.3f}",
        f"{100 * row['divergence']:.4f}",
        row["added_bases"],
    ]
    return "\t".join(map(str, cells)) + "\n"


def _draw_variants(
    folder: Folder, reference: SequenceStore, picture: Picture
) -> tuple[dict[str, str], list[tuple[LargeBubble, Markup]]]:
    """Draw the rest as SVG. Returns the plots by name, and the largest bubbles with their drawings.

    The drawing of a bubble that has too many segments is empty.
    """
    variants = variant_figures(folder, reference)
    bubbles = largest_bubbles(folder, _BUBBLES_SHOWN)
    with drawing():
        from haploom.report import plots
        from haploom.report.bubble_plot import bubble_plot
        from haploom.report.presence_plot import presence_plot
        from haploom.report.style import as_svg

        svgs = {
            "variants": plots.variants(variants),
            "density": plots.density(variants, reference.names, reference.lengths.tolist()),
            "presence": as_svg(presence_plot(picture)),
            "pangenome": plots.pangenome(folder.summary.graph.bases_by_carriers or []),
        }
        drawn_bubbles = [
            (bubble, Markup(bubble_plot(bubble) if bubble.segments else "")) for bubble in bubbles
        ]
    return svgs, drawn_bubbles


def drawing() -> AbstractContextManager[None]:
    """Matplotlib is slow to import, so the modules that use it are imported only in this block."""
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It remarks on its font cache.
    from haploom.report.style import styled

    return styled()
