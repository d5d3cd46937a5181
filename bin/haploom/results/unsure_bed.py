"""Writes unsure.bed: the intervals of the reference where a haplotype's alignment is in doubt."""

from collections.abc import Iterable
from pathlib import Path

from haploom.align.chains.chains_file import Chains
from haploom.align.chains.unsure import REASONS
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import as_cell

_HEADER = "#chrom\tstart\tend\thaplotype\tcontig\treason\n"


def write_unsure(path: Path, reference: SequenceStore, haplotypes: Iterable[Chains]) -> None:
    """The lines are sorted along the reference, and then by haplotype."""
    found = []
    for number, chains in enumerate(haplotypes):
        haplotype = as_cell(f"{chains.meta.sample}#{chains.meta.haplotype}")
        names = chains.contig_names()
        contigs = chains.table["contig"].tolist()
        for chain, start, end, reason in chains.unsure.tolist():
            found.append(
                (start, end, number, haplotype, as_cell(names[contigs[chain]]), REASONS[reason])
            )
    with path.open("w", encoding="utf-8") as file:
        file.write(_HEADER)
        for start, end, _, *cells in sorted(found):
            sequence = reference.starts.searchsorted(start, "right") - 1
            origin = reference.starts[sequence]
            interval = reference.names[sequence], str(start - origin), str(end - origin)
            file.write("\t".join([*interval, *cells]) + "\n")
