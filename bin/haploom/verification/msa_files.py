"""The files that are checked against each other: those of a folder, or of one section."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from haploom.core.arrays import Ints, Table, covered_twice
from haploom.core.store import SequenceStore
from haploom.formats.sheets.formula_guard import name_in_cell
from haploom.results.folder import Folder
from haploom.results.index_checks import indexed_cram, indexed_reference

# By haplotype and reference sequence: the starts and ends of what two or more of its rows cover.
Overlaps = dict[tuple[str, str], tuple[Ints, Ints]]


@dataclass(frozen=True)
class MsaFiles:
    """A CRAM file, its reference and both VCFs, with what must be known to compare them."""

    cram: Path
    fasta: Path
    # These two are by the kind of VCF. Its figures are as in summary.json.
    vcfs: Mapping[str, Path]
    figures: Mapping[str, Mapping[str, int]]
    haplotype_names: Sequence[str]
    sequence_names: Sequence[str]
    max_deletion: int
    overlaps: Overlaps

    @classmethod
    def of_folder(cls, folder: Folder) -> Self:
        return cls(
            cram=indexed_cram(folder),
            fasta=indexed_reference(folder),
            vcfs={kind: folder.file(f"{kind}.vcf.gz") for kind in ("simple", "universal")},
            figures=folder.summary_json,
            haplotype_names=folder.haplotype_names,
            sequence_names=folder.reference.names,
            max_deletion=folder.settings.max_deletion,
            overlaps=_overlaps_in_ledger(folder),
        )


def overlaps_of_rows(
    rows: Table, haplotype_names: Sequence[str], reference: SequenceStore
) -> Overlaps:
    """Find where MSA_ROWs overlap."""
    sequences = reference.index_at(rows["start"])
    origins = reference.starts[sequences]
    table = np.array([rows["haplotype"], sequences, rows["start"] - origins, rows["end"] - origins])
    return _overlaps(
        (haplotype_names[haplotype], reference.names[sequence], start, end)
        for haplotype, sequence, start, end in table.T.tolist()
    )


def _overlaps_in_ledger(folder: Folder) -> Overlaps:
    """Find where rows overlap from ledger.tsv, which says where each part of each contig went."""
    placed = []
    with folder.file("ledger.tsv").open(encoding="utf-8") as lines:
        for line in lines:
            cells = line.split("\t")
            sample, haplotype, _contig, _start, _end, status, chrom, ref_start, ref_end, *_ = cells
            if status == "placed":
                sample, chrom = name_in_cell(sample), name_in_cell(chrom)
                placed.append((f"{sample}#{haplotype}", chrom, int(ref_start), int(ref_end)))
    return _overlaps(placed)


def _overlaps(rows: Iterable[tuple[str, str, int, int]]) -> Overlaps:
    spans = defaultdict(list)
    for haplotype, chrom, start, end in rows:
        spans[haplotype, chrom].append((start, end))
    return {key: covered_twice(*np.array(intervals).T) for key, intervals in spans.items()}
