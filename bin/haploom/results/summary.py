"""Working out the figures of summary.json, and writing it."""

import json
from pathlib import Path

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Ints
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.store import SequenceStore
from haploom.core.typed_json import unparsed
from haploom.results.summary_model import HaplotypeTotals, ReferenceFigures, Summary


def write_summary(path: Path, summary: Summary) -> None:
    text = json.dumps(unparsed(summary), indent=1, ensure_ascii=False) + "\n"
    path.write_text(text, "utf-8", errors="replace")


def reference_figures(reference: SequenceStore) -> ReferenceFigures:
    meta = reference.reference_meta
    bases = int(reference.lengths.sum())
    ambiguous = sum(len(codes.letters) for codes in meta.ambiguous)
    return ReferenceFigures(meta.file, meta.file_sha256, len(reference), bases, ambiguous)


def haplotype_totals(chains: Chains, added_bases: int | None = None) -> HaplotypeTotals:
    meta = chains.meta
    bases = int(chains.contig_lengths.sum())
    placed = int((chains.table["query_end"] - chains.table["query_start"]).sum())
    unplaced = len(chains.unplaced_bases)
    return HaplotypeTotals(
        meta.sample,
        meta.haplotype,
        meta.file,
        meta.file_sha256,
        contigs=len(chains.contig_lengths),
        chains=len(chains.table),
        bases=bases,
        placed_bases=placed,
        unplaced_bases=unplaced,
        gap_bases=bases - placed - unplaced,
        ambiguous_bases=meta.ambiguous_bases,
        extension=meta.extension,
        added_bases=added_bases,
    )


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
