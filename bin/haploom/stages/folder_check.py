"""The checks of an output folder, which `verify` runs, and a build that has found a fault."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from haploom.core.errors import DataError
from haploom.results.folder import CRAM, GRAPH, REFERENCE_FASTA, Folder
from haploom.results.line_checksums import check_lines, files_checked_by_line
from haploom.runtime.pool import Pool
from haploom.verification.cram_check import RowsChecked, check_rows, compare_sums
from haploom.verification.graph_check import check_walks
from haploom.verification.msa_files import MsaFiles
from haploom.verification.side_files import check_archive, check_ends, check_side_files

VCFS = "simple.vcf.gz", "universal.vcf.gz"


@dataclass(frozen=True)
class Findings:
    # A fault in one file makes the checks that rest on it fail too, so the root cause comes first.
    faults: list[DataError]
    # The files that were shown to spell the input.
    passed: list[str]


def check_folder(folder: Folder, pool: Pool) -> Findings:
    """Compare the graph with the input, the CRAM with the graph, and the VCFs with the CRAM."""
    # The other checks read these files.
    for check in check_archive, check_ends, partial(check_lines, name="ledger.tsv"):
        if failure := _outcome(partial(check, folder)):
            return Findings([failure], [])
    checks: list[Callable[[], object]] = [
        partial(_check_rows, folder),
        partial(check_walks, folder),
    ]
    checks += [partial(check_lines, folder, name) for name in files_checked_by_line(folder)]
    checks.append(partial(check_side_files, folder))
    tasks = [partial(_outcome, check) for check in checks]
    rows, walks, *others = pool.run("Verifying", tasks)
    if isinstance(walks, DataError):
        return Findings([walks], [])
    passed = [GRAPH, REFERENCE_FASTA]
    if isinstance(rows, DataError):
        return Findings([rows], passed)
    if failure := _outcome(partial(compare_sums, folder, walks, rows.sums)):
        return Findings([failure], passed)
    passed += [CRAM, *(name for name in VCFS if name not in rows.vcf_failures)]
    faults = [outcome for outcome in others if isinstance(outcome, DataError)]
    return Findings([*faults, *rows.vcf_failures.values()], passed)


def _check_rows(folder: Folder) -> RowsChecked:
    return check_rows(MsaFiles.of_folder(folder))


def _outcome(check: Callable[[], object]) -> Any:
    """Run a check, and return its result or the fault that it found."""
    try:
        return check()
    except DataError as failure:
        return failure
