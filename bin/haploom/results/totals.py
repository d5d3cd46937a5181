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
