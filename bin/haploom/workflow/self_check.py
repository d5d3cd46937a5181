"""A build's check of its own results, and what becomes of results that fail it.

The input has been read without complaint by then, so a failure is a fault in Haploom. The files
are set aside in a folder of their own, where no command takes them for a finished build.
"""

import shutil
from pathlib import Path

from haploom.errors import DataError, SelfCheckError
from haploom.results.folder import RESTORE, SUMMARY, Folder
from haploom.workflow.checking import Findings, check_folder
from haploom.workflow.output_folder import FAULT_NOTE, UNVERIFIED, is_output
from haploom.workflow.parts import first_fault
from haploom.workflow.pool import Pool, open_pool
from haploom.workflow.progress import Reporter


def check_results(results: Path, parts: Path, outdir: Path, pool: Pool) -> None:
    """If the parts' checks found a fault, move the `results` to `outdir/unverified`, and raise."""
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


def check_for_pipeline(folder: Path, parts: Path) -> None:
    """Check the results without failing, because Nextflow publishes nothing of a failed task.

    A later task finds the note about the fault, and fails the run.
    """
    with open_pool(1, Reporter(quiet=False)) as pool:
        try:
            check_results(folder, parts, folder, pool)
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
        str(fault).removeprefix(f"{results}/").removesuffix(f" {RESTORE}.")
        for fault in findings.faults
    )
    passed = ", ".join(findings.passed) or "none"
    return (
        f"The build failed its own check. {' '.join(faults)} "
        "This is a fault in Haploom, not in your data: please report it, with this message. "
        f"Files that passed the check: {passed}. "
        f"The build is unfinished. Its files are in {kept}, and its work is kept."
    )
