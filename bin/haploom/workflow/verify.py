"""`verify`: the check with which every build ends."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from haploom.errors import DataError
from haploom.graph.folder import Folder
from haploom.verification.lines import CHECKED_BY_LINE, check_lines
from haploom.verification.rows import check_rows, compare_sums
from haploom.verification.walks import check_walks
from haploom.workflow.inputs import AnyPath
from haploom.workflow.pool import Pool, open_pool
from haploom.workflow.progress import Reporter


def verify(folder: AnyPath, *, threads: int | None = None, quiet: bool = False) -> None:
    """Check a finished build. Raises `DataError` with the file and the place of the first fault."""
    built, reporter = Folder.open(Path(folder)), Reporter(quiet)
    with open_pool(threads, reporter) as pool:
        check_folder(built, pool)
    contigs = sum(haplotype["contigs"] for haplotype in built.summary["haplotypes"])
    reporter.say(
        f"{folder} is sound: the graph spells all {contigs:,} contigs, and the other files agree."
    )


def check_folder(folder: Folder, pool: Pool, *alongside: Callable[[], None]) -> None:
    """`alongside` are tasks that only read what is checked, and so can run at the same time."""
    check_lines(folder, "ledger.tsv")
    checks: list[Callable[[], object]] = [partial(check_rows, folder), partial(check_walks, folder)]
    checks += [*alongside, *(partial(check_lines, folder, name) for name in CHECKED_BY_LINE)]
    rows, walks, *lines = pool.run("Verifying", [partial(_outcome, check) for check in checks])
    # A fault in one file makes the checks that rest on it fail too, so the order matters.
    _raise_first(walks, rows)
    compare_sums(folder, walks, rows.sums)
    _raise_first(*lines, rows.vcf_failure)


def _outcome(check: Callable[[], object]) -> Any:
    try:
        return check()
    except DataError as failure:
        return failure


def _raise_first(*outcomes: object) -> None:
    for outcome in outcomes:
        if isinstance(outcome, DataError):
            raise outcome
