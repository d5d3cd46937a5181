"""The figures of a haplotype that follow from its chains."""

from typing import Any

import numpy as np

from haploom.align.chains import Chains
from haploom.arrays import Ints
from haploom.sequence.lengths import MIN_SV_LENGTH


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


def edit_distances(chains: Chains) -> Ints:
    """Count the bases in which each contig's chains differ from the reference.

    It is the edit distance of the NovoGraph paper, less the long gaps, which would drown all else.
    """
    _, edits = chains.region(0, chains.table["end"].max(initial=0))
    sizes = np.maximum(edits.ref_length, edits.alt_length)
    sizes[sizes >= MIN_SV_LENGTH] = 0
    contigs = chains.table["contig"][edits.row]
    return np.bincount(contigs, sizes, minlength=len(chains.contig_lengths))
