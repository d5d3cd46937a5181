"""The last stages of a build, which write workspace.zip, summary.json and the report."""

import json
from collections.abc import Sequence
from pathlib import Path

from haploom.extension.table import TABLE, write_parts
from haploom.formats.store import SequenceStore
from haploom.msa.joined import JoinedMsa
from haploom.report.page import write_pages
from haploom.results import folder as names
from haploom.results.summary import write_summary
from haploom.settings import Settings
from haploom.verification.lines import CHECKED_BY_LINE, line_checksums
from haploom.workflow.gather import read_figures
from haploom.workflow.stages import in_order, sorted_paths
from haploom.workflow.versions import software_versions


def seal(
    reference: Path,
    chains: Sequence[Path],
    msas: Sequence[Path],
    folder: Path,
    settings: Settings,
    library: Path | None = None,
) -> None:
    """Complete `folder`, which holds what the gathering stages wrote."""
    store = SequenceStore.open(reference)
    _write_workspace(folder, store, chains, library)
    _write_extensions(folder, chains)
    figures = read_figures(folder)
    added_bases = figures["graph"].pop("added_bases")
    write_summary(
        folder / names.SUMMARY,
        versions=software_versions(settings),
        settings=settings,
        reference=store,
        library=SequenceStore.open(library) if library else None,
        haplotypes=in_order(chains),
        added_bases=added_bases,
        fallbacks=JoinedMsa(msas).fallbacks,
        output_figures=figures,
    )


def write_report(folder: Path, times: dict[str, float]) -> None:
    """Write the report into a sealed folder. `times` has the seconds that each stage took."""
    write_pages(names.Folder.open(folder), times)


def _write_workspace(
    folder: Path, reference: SequenceStore, chains: Sequence[Path], library: Path | None
) -> None:
    described = {**reference.meta, "lengths": reference.lengths.tolist()}
    members: dict[str, Path | bytes] = {names.REFERENCE_MEMBER: json.dumps(described).encode()}
    for number, path in enumerate(sorted_paths(chains)):
        members[names.chains_member(number)] = path
    members[names.MOVES_MEMBER] = folder / names.MOVES_MEMBER
    for file in CHECKED_BY_LINE:
        members[names.lines_member(file)] = line_checksums(folder / file)
    if library:
        members[names.LIBRARY_MEMBER] = library
    names.write_workspace(folder / names.WORKSPACE, members)


def _write_extensions(folder: Path, chains: Sequence[Path]) -> None:
    """Write extensions.tsv, if reads have extended any haplotype."""
    rows = []
    for haplotype in in_order(chains):
        meta = haplotype.meta
        rows += [(meta["sample"], meta["haplotype"], *part) for part in meta.get("parts", ())]
    if rows:
        write_parts(folder / TABLE, ["sample", "haplotype"], rows)
