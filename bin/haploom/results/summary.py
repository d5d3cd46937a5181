"""summary.json: what was built from which input, and how large the results are."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from haploom.align.chains import ALIGNER_VERSION, Chains
from haploom.formats.store import SequenceStore
from haploom.results.totals import haplotype_totals
from haploom.settings import Settings
from haploom.version import FORMAT_VERSION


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
