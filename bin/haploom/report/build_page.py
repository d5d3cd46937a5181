"""Writing a finished build's report.html, and haploom_mqc.tsv, its table for MultiQC."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.covers import NOTHING, Cover
from haploom.core.genome_meta import ReferenceMeta
from haploom.core.seals import sealed
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell
from haploom.msa.shard_msa import Haplotype
from haploom.report import cohort_plots, dot_plots, outliers, plots
from haploom.report.accessory_stretches import NEARLY_ALL, least_length
from haploom.report.bubble_plot import bubble_plot
from haploom.report.cohort_figures import Cohort, cohort_of
from haploom.report.figures import HaplotypeFigures, haplotype_figures, variant_figures
from haploom.report.largest_bubbles import largest_bubbles
from haploom.report.pangenome import composition, least_core_carriers
from haploom.report.presence import Picture
from haploom.report.templates import render
from haploom.results.folder import MULTIQC_TABLE, REPORT, Folder
from haploom.results.genomes import genomes_of, tree_names
from haploom.results.unknown import unknown_intervals

_BUBBLES_SHOWN = 5
_MULTIQC_HEADER = """\
# id: haploom
# section_name: Haploom
# description: Each haplotype of the genome graph.
# plot_type: table
Haplotype\tContigs\tBases\tContig N50\tPlaced (%)\tDivergence (%)\tBases added to the graph
"""


class DrawnHaplotypes(NamedTuple):
    figures: list[HaplotypeFigures]
    unknown: list[Cover]  # Where each haplotype's assembly has its gaps.


@dataclass(frozen=True)
class _Unsealed(Folder):
    """A folder that can name its genomes before it has its workspace.zip."""

    reference_meta: ReferenceMeta

    @cached_property
    def reference(self) -> ReferenceMeta:
        return self.reference_meta


def draw_haplotypes(reference: SequenceStore, haplotypes: Iterable[Chains]) -> DrawnHaplotypes:
    figures = []
    unknown = []
    for chains in haplotypes:
        figures.append(haplotype_figures(Haplotype.of(chains).name, chains, len(reference.bases)))
        unknown.append(unknown_intervals(chains, reference.lengths))
    return DrawnHaplotypes(figures, unknown)


def write_report(
    folder: Folder,
    reference: SequenceStore,
    chains_of: Callable[[int], Chains],
    drawn: DrawnHaplotypes,
    picture: Picture,
    times: Mapping[str, float],
) -> None:
    """Write the report into the folder. `times` has the seconds that each stage took.

    `chains_of` opens the settled chains of a genome, by its number. The reference is genome 0.
    """
    folder = _Unsealed(folder.path, folder.summary_json, reference.reference_meta)
    labels = [genome.label for genome in genomes_of(folder)]
    unknown = [NOTHING, *drawn.unknown]
    cohort = cohort_of(folder, reference, chains_of, drawn.figures, unknown, picture.stretches)
    by_carriers = folder.summary.graph.bases_by_carriers or []
    variants = variant_figures(folder, reference)
    bubbles = largest_bubbles(folder, _BUBBLES_SHOWN)
    page = render(
        "report.html",
        summary=folder.summary,
        labels=labels,
        rows=_rows(folder, drawn),
        **_of_assemblies(folder, reference, drawn.figures, cohort, labels),
        **_of_cohort(folder, cohort, labels),
        variant_plot=plots.variants(variants),
        density_plot=plots.density(variants, reference.names, reference.lengths.tolist()),
        presence_plot=_presence_plot(picture._replace(labels=labels), reference, cohort, unknown),
        pangenome_plot=plots.pangenome(by_carriers),
        composition=composition(by_carriers),
        core_carriers=least_core_carriers(len(by_carriers)),
        # A bubble that has too many segments is not drawn.
        bubbles=[(own, bubble_plot(own) if own.segments else "") for own in bubbles],
        times=times,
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


def _of_assemblies(
    folder: Folder,
    reference: SequenceStore,
    figures: Sequence[HaplotypeFigures],
    cohort: Cohort,
    labels: Sequence[str],
) -> dict[str, Any]:
    """Return what the page says of single haplotypes. `labels` has the reference's first."""
    totals, reference_bases = folder.summary.haplotypes, folder.summary.reference.bases
    junctions = dot_plots.sure_junctions(folder, reference)
    arrangements = dot_plots.arrangements(figures, junctions)
    shown = arrangements[: dot_plots.MAX_PLOTS]
    nearest = cohort.nearest()
    snps = [nearest[genome][1] if genome in nearest else np.nan for genome in range(1, len(labels))]
    counts = list(map(len, junctions))
    usual = cohort.related.median_distance() if cohort.related else 0
    measures = outliers.measures_of(figures, totals, reference_bases, counts, snps, usual)
    values = {
        "nearest": nearest,
        "outliers": outliers.outliers(measures),
        "has_usual_values": len(figures) >= outliers.MIN_HAPLOTYPES,
        "arrangements": arrangements,
        "dot_plots_shown": len(shown),
        "dot_plots": dot_plots.dot_plots(shown, labels[1:]),
        "least_visible": dot_plots.VISIBLE_SHARE * reference_bases,
    }
    if len(figures) > plots.MAX_ROWS:
        return values | {"distribution_plot": plots.distributions(figures, totals)}
    return values | {
        "size_plot": plots.sizes(labels[1:], figures, totals, reference_bases),
        "placement_plot": plots.placement(labels[1:], figures, totals),
    }


def _of_cohort(folder: Folder, cohort: Cohort, all_labels: Sequence[str]) -> dict[str, Any]:
    labels = [all_labels[genome] for genome in cohort.genomes]
    are_named = len(labels) <= cohort_plots.MAX_NAMED_ROWS
    values = {
        "cohort": cohort,
        "nearly_all": NEARLY_ALL,
        "least_piece": least_length(folder.summary.reference.bases),
        "piece_plot": cohort_plots.piece_plot(cohort, labels, are_named),
        "named_plot": "" if are_named else cohort_plots.piece_plot(cohort, labels, named=True),
    }
    if not (related := cohort.related):
        return values
    names = list(tree_names(folder).values())
    newick = related.tree.newick([names[cohort.genomes[own]] for own in related.members])
    return values | {
        "distance_plot": cohort_plots.distance_plot(cohort, related, labels),
        "newick": quote(newick, safe="(),:;/"),
        "left_out": [labels[own] for own in cohort.order()[len(related.members) :]],
    }


def _presence_plot(
    picture: Picture, reference: SequenceStore, cohort: Cohort, unknown: Sequence[Cover]
) -> str:
    """Draw the cohort's genomes, in the order of the tree."""
    genomes = [cohort.genomes[own] for own in cohort.order()]
    labels = [picture.labels[genome] for genome in genomes]
    origins = dict(zip(reference.names, reference.starts.tolist(), strict=True))
    picture = picture._replace(labels=labels, rows=picture.rows[genomes])
    picture = picture.with_unknown((unknown[genome] for genome in genomes), origins)
    return plots.presence(picture, are_named=len(genomes) <= cohort_plots.MAX_NAMED_ROWS)
