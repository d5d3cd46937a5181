"""Checking msa.cram against the graph, and both VCFs against msa.cram, in one pass over it.

A *row* of the MSA is a stretch of a contig that is aligned to the reference. Each row adds to a
checksum of its contig (`placed_sums.py`), which is compared with the graph's afterwards. Each row
is also handed to a check of each VCF (`vcf_check.py`), which reads its file along with the rows.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from haploom.core.arrays import covered_length
from haploom.core.bases import first_difference
from haploom.core.errors import DataError, bad_file
from haploom.msa.cram_reader import CramRow, open_cram
from haploom.results.folder import CRAM, RESTORE, Folder
from haploom.results.index_checks import open_msa
from haploom.verification.graph_check import true_contig
from haploom.verification.msa_files import MsaFiles, Overlaps
from haploom.verification.placed_sums import PlacedSums, placed_sum
from haploom.verification.vcf_check import VcfCheck


@dataclass
class RowsChecked:
    sums: PlacedSums = field(default_factory=PlacedSums)
    # By file name. They count only once the rows themselves are known to be right.
    vcf_failures: dict[str, DataError] = field(default_factory=dict)


def check_rows(files: MsaFiles) -> RowsChecked:
    """Sum up the rows, and check the VCFs. The first fault of each VCF is returned, not raised."""
    result = RowsChecked()

    def attempt(vcf: VcfCheck, check: Callable[[], None]) -> None:
        if vcf.path.name not in result.vcf_failures:
            try:
                check()
            except DataError as failure:
                result.vcf_failures[vcf.path.name] = failure

    with open_cram(files.cram, files.fasta) as cram:
        vcfs = [VcfCheck(files, kind, cram) for kind in files.vcfs]
        for row in cram.rows():
            result.sums[row.haplotype, row.contig] += placed_sum(row.forward(), row.offset)
            if _genotypes_must_spell(row, files.overlaps):
                for vcf in vcfs:
                    attempt(vcf, partial(vcf.check, row))
        for vcf in vcfs:
            attempt(vcf, vcf.finish)
    return result


def compare_sums(folder: Folder, in_graph: PlacedSums, in_cram: PlacedSums) -> None:
    """Raise a `DataError` for the first contig whose rows differ from what the graph spells."""
    for key in sorted(in_graph.keys() | in_cram.keys()):
        if in_graph[key] != in_cram[key]:
            haplotype, contig = key
            cause = f"the rows of {haplotype}#{contig} are not what the graph spells"
            place = _locate_fault(folder, haplotype, contig) if key in in_graph else ""
            raise bad_file(folder.file(CRAM), cause + place, RESTORE)


def _locate_fault(folder: Folder, haplotype: str, contig: str) -> str:
    """Read a contig's rows again to find the first wrong base. Returns the end of a message."""
    chains = folder.chains(folder.haplotype_names.index(haplotype))
    truth = true_contig(folder, chains, chains.contig_names().index(contig))
    with open_msa(folder) as cram:
        for row in cram.rows():
            if (row.haplotype, row.contig) != (haplotype, contig):
                continue
            at = first_difference(row.forward(), truth[row.offset :][: len(row.bases)])
            if at is not None:
                return f" at base {row.offset + at + 1}, in the row at {row.chrom}:{row.start + 1}"
    return ": some are missing or repeated"


def _genotypes_must_spell(row: CramRow, overlaps: Overlaps) -> bool:
    """Whether the row overlaps no other of its haplotype. Genotypes can follow only one of two."""
    twice = overlaps.get((row.haplotype, row.chrom))
    if twice is None:  # There should be no such row, which the sums will show.
        return False
    return not covered_length(twice, np.array([row.start]), np.array([row.end])).any()
