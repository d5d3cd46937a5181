"""The last stage of a build, which writes summary.json, the report and workspace.zip.

It does not read the bases of the reference's store, so an excerpt without any will do.
"""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from haploom.align.chains.chains_file import ALIGNER_VERSION, Chains
from haploom.core.bundle import read_bundle
from haploom.core.genome_meta import Source
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.typed_json import parsed, unparsed
from haploom.core.version import FORMAT_VERSION
from haploom.extension.extensions_tsv import TABLE, write_parts
from haploom.report import build_page as page
from haploom.report.presence import Picture
from haploom.results import folder as names
from haploom.results.folder import VCF_KINDS
from haploom.results.line_checksums import CHECKED_BY_LINE, line_checksums
from haploom.results.summary import haplotype_totals, reference_figures, write_summary
from haploom.results.summary_model import MsaFigures, Summary, SvGraphFigures, VcfFigures
from haploom.results.warnings import build_warnings
from haploom.runtime.software_versions import software_versions
from haploom.stages.gathering import SV_FIGURES
from haploom.stages.haplotype_order import in_order, sorted_paths
from haploom.stages.part_joining import join_graph, join_msa_files, vcf_line_checksums
from haploom.stages.parts import (
    GFA_NOTES,
    PICTURE,
    MergeNotes,
    notes_of,
    section_notes,
)
from haploom.stages.preparing import check_alignments
from haploom.stages.self_check import checking_in_pipeline


def finish(
    reference: Path,
    chains: Sequence[Path],
    pairwise: Sequence[Path],
    parts: Path,
    folder: Path,
    settings: Settings,
    times: dict[str, float],
    library: Path | None = None,
    strict: bool = False,
) -> None:
    """Run all last steps. The local driver runs them apart, each as soon as it can."""
    if strict:
        check_alignments(reference, pairwise)
    with checking_in_pipeline(folder, parts):
        join_msa_files(reference, parts, folder)
        drawn = draw_haplotypes(reference, pairwise)
        sum_up(reference, chains, drawn, parts, folder, settings, library)
        write_report(reference, chains, drawn, parts, folder, times)
        seal(reference, chains, pairwise, parts, folder, library)


def sum_up(
    reference: Path,
    chains: Sequence[Path],
    drawn: page.DrawnHaplotypes,
    parts: Path,
    folder: Path,
    settings: Settings,
    library: Path | None = None,
) -> None:
    """Write summary.json and the table for MultiQC, and extensions.tsv if there were reads."""
    _write_extensions(folder, chains)
    fallbacks: Counter[str] = Counter()
    figures: dict[str, Counter[str]] = {kind: Counter() for kind in VCF_KINDS}
    for notes in section_notes(parts):
        fallbacks.update(notes.fallbacks)
        for kind in VCF_KINDS:
            figures[kind].update(notes.figures[kind])
    merged = next(notes_of(parts, GFA_NOTES)).meta_as(MergeNotes)
    store = SequenceStore.open(reference)
    summary = Summary(
        format_version=FORMAT_VERSION,
        aligner_version=ALIGNER_VERSION,
        versions=software_versions(settings),
        # The shard size changes no result, so it must not change this file either.
        settings=settings.model_dump(exclude={"shard_size"}),
        reference=reference_figures(store),
        repeat_library=read_bundle(library).meta_as(Source) if library else None,
        haplotypes=list(map(haplotype_totals, in_order(chains), merged.added_bases)),
        msa=MsaFigures(dict(sorted(fallbacks.items()))),
        graph=merged.graph,
        simple=VcfFigures(**figures["simple"]),
        sv_graph=parsed(SvGraphFigures, json.loads((parts / SV_FIGURES).read_text())),
        universal=VcfFigures(**figures["universal"]),
        warnings=build_warnings(store.reference_meta, in_order(chains)),
    )
    write_summary(folder / names.SUMMARY, summary)
    page.write_multiqc_table(names.Folder.unfinished(folder), drawn)


def draw_haplotypes(reference: Path, chains: Sequence[Path]) -> page.DrawnHaplotypes:
    """Do the part of the report that needs no later file."""
    return page.draw_haplotypes(SequenceStore.open(reference), in_order(chains))


def write_report(
    reference: Path,
    chains: Sequence[Path],
    drawn: page.DrawnHaplotypes,
    parts: Path,
    folder: Path,
    times: dict[str, float],
) -> None:
    """Write the report into a folder with a summary. `times` has the seconds of each stage."""
    picture = Picture.from_bundle(read_bundle(parts / PICTURE))
    paths = dict(enumerate(sorted_paths(chains), 1))
    page.write_report(
        names.Folder.unfinished(folder),
        SequenceStore.open(reference),
        lambda genome: Chains.open(paths[genome]),
        drawn,
        picture,
        times,
    )


def seal(
    reference: Path,
    chains: Sequence[Path],
    pairwise: Sequence[Path],
    parts: Path,
    folder: Path,
    library: Path | None = None,
) -> None:
    """Join graph.gfa.gz, and write workspace.zip, which holds its index."""
    store = SequenceStore.open(reference)
    meta = store.reference_meta
    described = unparsed(
        replace(meta, lengths=store.lengths.tolist(), given_names=meta.given_names or None)
    )
    members: dict[str, Path | bytes] = {names.REFERENCE_MEMBER: json.dumps(described).encode()}
    for number, path in enumerate(sorted_paths(chains)):
        members[names.chains_member(number)] = path
    for number, path in enumerate(sorted_paths(pairwise)):
        members[names.pairwise_member(number)] = path
    members[names.MOVES_MEMBER] = parts / names.MOVES_MEMBER
    join_graph(parts, folder).write(parts / names.GRAPH_INDEX_MEMBER)
    members[names.GRAPH_INDEX_MEMBER] = parts / names.GRAPH_INDEX_MEMBER
    for file in CHECKED_BY_LINE:
        kind = file.removesuffix(".vcf.gz")
        if kind in VCF_KINDS:
            members[names.lines_member(file)] = vcf_line_checksums(store, parts, kind)
        elif (folder / file).exists():
            members[names.lines_member(file)] = line_checksums(folder / file)
    members[names.SUMMARY] = folder / names.SUMMARY
    if library:
        members[names.LIBRARY_MEMBER] = library
    names.write_workspace(folder / names.WORKSPACE, members)


def _write_extensions(folder: Path, chains: Sequence[Path]) -> None:
    rows = []
    for haplotype in in_order(chains):
        meta = haplotype.meta
        rows += [(meta.sample, meta.haplotype, *part) for part in meta.parts or ()]
    if rows:
        write_parts(folder / TABLE, ["sample", "haplotype"], rows)
