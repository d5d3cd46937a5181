"""summary.json: what was built from which input, and how large the results are."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from haploom.align.chains.chains_file import ALIGNER_VERSION, Chains
from haploom.core.arrays import Ints
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.version import FORMAT_VERSION


def write_summary(
    path: Path,
    *,
    versions: dict[str, str],
    settings: Settings,
    reference: SequenceStore,
    library: SequenceStore | None,
    haplotypes: Iterable[Chains],
    added_bases: list[int],
    fallbacks: Counter[str],
    output_figures: dict[str, Any],
    warnings: list[str],
) -> None:
    """`added_bases` has what each haplotype adds to the graph, and `output_figures` the sizes."""
    haplotype_figures = [
        haplotype_totals(chains) | {"added_bases": added}
        for chains, added in zip(haplotypes, added_bases, strict=True)
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "aligner_version": ALIGNER_VERSION,
        "versions": versions,
        # The shard size changes no result, so it must not change this file either.
        "settings": settings.model_dump(exclude={"shard_size"}),
        "reference": _reference_figures(reference),
        "repeat_library": _source(library.meta) if library is not None else None,
        "haplotypes": haplotype_figures,
        "msa": {"fallbacks": dict(sorted(fallbacks.items()))},
        **output_figures,
        "warnings": warnings,
    }
    text = json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
    path.write_text(text, "utf-8", errors="replace")


def _source(meta: dict[str, Any]) -> dict[str, Any]:
    return {"file": meta["file"], "file_sha256": meta["file_sha256"]}


def _reference_figures(reference: SequenceStore) -> dict[str, Any]:
    return {
        **_source(reference.meta),
        "sequences": len(reference),
        "bases": int(reference.lengths.sum()),
        "ambiguous_bases": sum(len(letters) for _, _, letters in reference.meta["ambiguous"]),
    }


def haplotype_totals(chains: Chains) -> dict[str, Any]:
    """Return a haplotype's entry in summary.json, as far as its chains tell it."""
    bases = int(chains.contig_lengths.sum())
    placed = int((chains.table["query_end"] - chains.table["query_start"]).sum())
    unplaced = len(chains.unplaced_bases)
    figures = {
        **{key: chains.meta[key] for key in ("sample", "haplotype", "file", "file_sha256")},
        "contigs": len(chains.contig_lengths),
        "chains": len(chains.table),
        "bases": bases,
        "placed_bases": placed,
        "unplaced_bases": unplaced,
        "gap_bases": bases - placed - unplaced,
        "ambiguous_bases": chains.meta["ambiguous_bases"],
    }
    if "extension" in chains.meta:
        figures["extension"] = chains.meta["extension"]
    return figures


def edit_distances(chains: Chains) -> tuple[Ints, Ints]:
    """Count the bases in which each contig's chains differ from the reference, and those aligned.

    It is the edit distance of the NovoGraph paper. Long gaps would drown all else, and count in
    neither number.
    """
    table = chains.table
    _, edits = chains.region(0, table["end"].max(initial=0))
    sizes = np.maximum(edits.ref_length, edits.alt_length)
    is_long = sizes >= MIN_SV_LENGTH
    contigs, count = table["contig"][edits.row], len(chains.contig_lengths)
    aligned = np.bincount(table["contig"], table["query_end"] - table["query_start"], count)
    aligned -= np.bincount(contigs, edits.alt_length * is_long, count)
    return np.bincount(contigs, sizes * ~is_long, count), aligned
