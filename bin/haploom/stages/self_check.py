"""A build's check of its own results, and what becomes of results that fail it.

The input has been read without complaint by then, so a failure is a fault in Haploom. The files
are set aside in a folder of their own, where no command takes them for a finished build.
"""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from haploom.core.errors import DataError, SelfCheckError
from haploom.results.folder import SUMMARY, Folder, is_output
from haploom.runtime.pool import Pool, open_pool
from haploom.runtime.progress import Reporter
from haploom.runtime.work_folder import FAULT_NOTE, UNVERIFIED
from haploom.stages.folder_check import Findings, check_folder
from haploom.stages.parts import first_fault

# The readers end their messages with this, as they mostly meet files that were damaged later.
_ADVICE_TO_RESTORE = re.compile(r" Restore [^.]*\.$")


@contextmanager
def checking(results: Path, parts: Path, outdir: Path, pool: Pool) -> Iterator[None]:
    """Wrap the stages that write `results`. At a fault, move those to `unverified/`, and raise.

    A wrong part may also show as an error of a later stage that reads it.
    """
    try:
        yield
    except (DataError, OSError) as error:
        if isinstance(error, OSError) and error.errno is not None:
            raise  # The system has failed. An OSError of htslib's has no number.
        findings = Findings([DataError(str(error))], passed=[])
    else:
        fault = first_fault(parts)
        if fault is None:
            return
        # The check of the whole folder can say where the fault is, and which files are sound.
        findings = check_folder(Folder.open(results), pool)
        if not findings.faults:
            findings = Findings([DataError(fault)], passed=[])
    kept = outdir / UNVERIFIED
    _set_aside(results, kept)
    (kept / FAULT_NOTE).write_text(_explanation(findings, results, UNVERIFIED) + "\n", "utf-8")
    raise SelfCheckError(_explanation(findings, results, str(kept)))


@contextmanager
def checking_in_pipeline(folder: Path, parts: Path) -> Iterator[None]:
    """Do the same without failing, because Nextflow publishes nothing of a failed task.

    A later task finds the note about the fault, and fails the run.
    """
    with open_pool(1, Reporter(quiet=False)) as pool:
        try:
            with checking(folder, parts, folder, pool):
                yield
        except SelfCheckError:
            pool.reporter.warn(f"the results are wrong: see {UNVERIFIED}/{FAULT_NOTE}.")


def _set_aside(results: Path, kept: Path) -> None:
    kept.mkdir(exist_ok=True)
    for path in sorted(results.iterdir()):
        if is_output(path.name):
            name = f"unverified.{SUMMARY}" if path.name == SUMMARY else path.name
            shutil.move(path, kept / name)


def _explanation(findings: Findings, results: Path, kept: str) -> str:
    faults = (
        _ADVICE_TO_RESTORE.sub("", str(fault).removeprefix(f"{results}/"))
        for fault in findings.faults
    )
    passed = ", ".join(findings.passed) or "none"
    return (
        f"The build failed its own check. {' '.join(faults)} "
        "This is a fault in Haploom, not in your data: please report it, with this message. "
        f"Files that passed the check: {passed}. "
        f"The build is unfinished. Its files are in {kept}, and its work is kept."
    )
