"""Writing a finished build's report.html, and haploom_mqc.tsv, its table for MultiQC."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from markupsafe import Markup

from haploom.align.chains import Chains
from haploom.formats.store import SequenceStore
from haploom.report.bubbles import LargeBubble, largest_bubbles
from haploom.report.figures import HaplotypeFigures, haplotype_figures, variant_figures
from haploom.report.pangenome import composition, least_core_carriers
from haploom.report.templates import render
from haploom.results.folder import Folder

_BUBBLES_SHOWN = 5
_MULTIQC_HEADER = """\
# id: haploom
# section_name: Haploom
# description: Each haplotype of the genome graph.
# plot_type: table
Haplotype\tContigs\tBases\tContig N50\tPlaced (%)\tDivergence (%)\tBases added to the graph
"""


def write_pages(
    folder: Folder, reference: SequenceStore, chains: Iterable[Chains], times: Mapping[str, float]
) -> None:
    """Write both files into the folder. `times` has the seconds that each stage took."""
    haplotypes = [
        haplotype_figures(name, own, len(reference.bases))
        for name, own in zip(folder.haplotype_names, chains, strict=True)
    ]
    # A row of either table has a haplotype's totals from summary.json, and its figures.
    rows = [
        {**totals, **vars(figures), "placed": totals["placed_bases"] / totals["bases"]}
        for totals, figures in zip(folder.summary["haplotypes"], haplotypes, strict=True)
    ]
    table = _MULTIQC_HEADER + "".join(map(_multiqc_line, rows))
    (folder.path / "haploom_mqc.tsv").write_text(table, "utf-8")

    plots, bubbles = _draw(folder, reference, haplotypes)
    by_carriers = folder.summary["graph"]["bases_by_carriers"]
    page = render(
        "report.html",
        summary=folder.summary,
        rows=rows,
        plots=plots,
        bubbles=bubbles,
        times=times,
        composition=composition(by_carriers),
        core_carriers=least_core_carriers(len(by_carriers)),
    )
    (folder.path / "report.html").write_text(page, "utf-8")


def _multiqc_line(row: Mapping[str, Any]) -> str:
    cells = [
        row["name"],
        row["contigs"],
        row["bases"],
        row["n50"],
        f"{100 * row['placed']:.3f}",
        f"{100 * row['divergence']:.4f}",
        row["added_bases"],
    ]
    return "\t".join(map(str, cells)) + "\n"


def _draw(
    folder: Folder, reference: SequenceStore, haplotypes: Sequence[HaplotypeFigures]
) -> tuple[dict[str, Markup], list[tuple[LargeBubble, Markup]]]:
    """Draw all as SVG. Returns the plots by name, and the largest bubbles with their drawings.

    The drawing of a bubble that has too many segments is empty.
    """
    logging.getLogger("matplotlib").setLevel(logging.ERROR)  # It remarks on its font cache.
    # Matplotlib is slow to import, so that is left until here.
    from haploom.report import plots
    from haploom.report.bubble_plot import bubble_plot
    from haploom.report.style import styled

    totals = folder.summary["haplotypes"]
    reference_bases = folder.summary["reference"]["bases"]
    variants = variant_figures(folder, reference)
    bubbles = largest_bubbles(folder, _BUBBLES_SHOWN)
    with styled():
        svgs = {
            "sizes": plots.sizes(haplotypes, totals, reference_bases),
            "placement": plots.placement(haplotypes, totals),
            "dots": plots.dot_plots(haplotypes),
            "variants": plots.variants(variants),
            "density": plots.density(variants, reference.names, reference.lengths.tolist()),
            "pangenome": plots.pangenome(folder.summary["graph"]["bases_by_carriers"]),
        }
        drawn_bubbles = [
            (bubble, Markup(bubble_plot(bubble) if bubble.segments else "")) for bubble in bubbles
        ]
    return {name: Markup(svg) for name, svg in svgs.items()}, drawn_bubbles
