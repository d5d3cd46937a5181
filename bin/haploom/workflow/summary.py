"""summary.json: what was built, from what, and how."""

import json
from collections import Counter
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

from haploom.align.chains import Chains
from haploom.formats.bundle import read_bundle
from haploom.formats.store import SequenceStore
from haploom.msa.joined import JoinedMsa
from haploom.settings import Settings
from haploom.version import FORMAT_VERSION, VERSION
from haploom.workflow.stages import VCF_KINDS, in_order

_LIBRARIES = ("mappy", "numba", "numpy", "pyabpoa", "pysam")
_MIN_PLACED_SHARE = 0.8


def write_summary(
    reference: Path,
    chains: Sequence[Path],
    msas: Sequence[Path],
    vcf_pieces: Sequence[Path],
    folder: Path,
    settings: Settings,
) -> None:
    store, msa = SequenceStore.open(reference), JoinedMsa(msas)
    haplotypes = [_haplotype_figures(haplotype) for haplotype in in_order(chains)]
    vcfs: dict[str, Counter[str]] = {kind: Counter() for kind in VCF_KINDS}
    for path in vcf_pieces:
        for kind, figures in read_bundle(path).meta["figures"].items():
            vcfs[kind].update(figures)
    summary = {
        "format_version": FORMAT_VERSION,
        "versions": {"haploom": VERSION} | {name: version(name) for name in _LIBRARIES},
        "settings": settings.model_dump(exclude={"shard_size"}),
        "reference": {
            "file": store.meta["file"],
            "file_sha256": store.meta["file_sha256"],
            "sequences": len(store),
            "bases": int(store.lengths.sum()),
            "ambiguous_bases": sum(len(letters) for _, _, letters in store.meta["ambiguous"]),
        },
        "haplotypes": haplotypes,
        "msa": {"fallbacks": dict(sorted(msa.fallbacks.items()))},
        **vcfs,
        "warnings": [warning for figures in haplotypes if (warning := _warning(figures))],
    }
    text = json.dumps(summary, indent=1, ensure_ascii=False) + "\n"
    (folder / "summary.json").write_text(text, "utf-8", errors="replace")


def _haplotype_figures(chains: Chains) -> dict[str, Any]:
    bases = int(chains.contig_lengths.sum())
    placed = int((chains.table["query_end"] - chains.table["query_start"]).sum())
    return {
        **{key: chains.meta[key] for key in ("sample", "haplotype", "file", "file_sha256")},
        "contigs": len(chains.contig_lengths),
        "chains": len(chains.table),
        "bases": bases,
        "placed_bases": placed,
        "unplaced_bases": len(chains.unplaced_bases),
        "gap_bases": bases - placed - len(chains.unplaced_bases),
        "ambiguous_bases": chains.meta["ambiguous_bases"],
    }


def _warning(figures: dict[str, Any]) -> str | None:
    share = figures["placed_bases"] / max(1, figures["bases"] - figures["gap_bases"])
    if share >= _MIN_PLACED_SHARE:
        return None
    return (
        f"only {share:.1%} of {figures['sample']}#{figures['haplotype']} ({figures['file']}) could "
        "be placed. Check that it is of the same species and region as the reference."
    )
