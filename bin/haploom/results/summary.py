"""summary.json: what was built from which input, and how large the results are."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from haploom.align.chains import Chains
from haploom.formats.store import SequenceStore
from haploom.settings import Settings
from haploom.version import FORMAT_VERSION

# A haplotype with less of its sequence placed is likely not what the user meant to give.
_MIN_PLACED_SHARE = 0.8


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
) -> None:
    """`added_bases` has what each haplotype adds to the graph, and `output_figures` the sizes."""
    haplotype_figures = [
        haplotype_totals(chains) | {"added_bases": added}
        for chains, added in zip(haplotypes, added_bases, strict=True)
    ]
    summary = {
        "format_version": FORMAT_VERSION,
        "versions": versions,
        # The shard size changes no result, so it must not change this file either.
        "settings": settings.model_dump(exclude={"shard_size"}),
        "reference": _reference_figures(reference),
        "repeat_library": _source(library.meta) if library is not None else None,
        "haplotypes": haplotype_figures,
        "msa": {"fallbacks": dict(sorted(fallbacks.items()))},
        **output_figures,
        "warnings": [warning for warning in map(_warning, haplotype_figures) if warning],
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
    """Return a haplotype's entry, as far as its chains tell it."""
    bases = int(chains.contig_lengths.sum())
    placed = int((chains.table["query_end"] - chains.table["query_start"]).sum())
    unplaced = len(chains.unplaced_bases)
    figures = {
        "sample": chains.meta["sample"],
        "haplotype": chains.meta["haplotype"],
        **_source(chains.meta),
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


def _warning(figures: dict[str, Any]) -> str | None:
    share = figures["placed_bases"] / max(1, figures["bases"] - figures["gap_bases"])
    if share >= _MIN_PLACED_SHARE:
        return None
    return (
        f"only {share:.1%} of {figures['sample']}#{figures['haplotype']} ({figures['file']}) could "
        "be placed. Check that it is of the same species and region as the reference."
    )
