"""The output folder. It is finished if it holds summary.json, which is the last file to arrive."""

import fcntl
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from haploom.core.errors import NO_ROOM_ERRORS, DataError, SelfCheckError, UsageError, bad_file
from haploom.formats.files.output_files import make_folder
from haploom.formats.files.scratch import naming_full_disk
from haploom.results.folder import SUMMARY, is_output
from haploom.runtime.checkpoints import is_damaged_work

# Results that failed the build's own check lie in this subfolder, with a note that says why.
UNVERIFIED = "unverified"
FAULT_NOTE = "fault.txt"
_WORK = ".haploom-work"


@contextmanager
def work_folder(outdir: Path, fingerprint: str) -> Iterator[Path]:
    """Give a scratch folder, and move the results in its `out` folder to `outdir` at the end.

    After a failure the folder stays, so that a run with the same fingerprint can go on from
    there. It is removed only after bad data, which no second run could get past.
    """
    was_there = outdir.exists()
    work = outdir / _WORK
    tasks = work / fingerprint[:16]
    make_folder(work, outdir)
    with _locked(work):
        for stale in work.iterdir():
            if stale.is_dir() and (stale != tasks or is_damaged_work(tasks)):
                shutil.rmtree(stale)
        try:
            with naming_full_disk(outdir):
                (tasks / "out").mkdir(parents=True, exist_ok=True)
                yield tasks
        except SelfCheckError:
            raise
        except DataError:
            shutil.rmtree(work)
            if not was_there:
                with suppress(OSError):
                    outdir.rmdir()
            raise
        except OSError as error:
            if error.errno in NO_ROOM_ERRORS and error.filename == str(outdir):
                remedy = "Free some, and run the same command to go on"
                raise bad_file(outdir, "there is no space left", remedy) from None
            raise
        # Once files have left it, the folder must not be taken for one to go on with.
        _publish(tasks.rename(work / "published") / "out", outdir)
        shutil.rmtree(work, ignore_errors=True)


@contextmanager
def _locked(work: Path) -> Iterator[None]:
    with (work / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UsageError(
                f"{work.parent}: another build is writing there. Wait, or choose another --outdir."
            ) from None
        except OSError:
            pass  # Some cluster file systems have no locks.
        yield


def _publish(results: Path, outdir: Path) -> None:
    """Replace the earlier results. summary.json is the first to go and the last to come."""
    (outdir / SUMMARY).unlink(missing_ok=True)
    for stale in outdir.iterdir():
        if is_output(stale.name):
            stale.unlink()
    if (outdir / UNVERIFIED / FAULT_NOTE).exists():
        shutil.rmtree(outdir / UNVERIFIED)
    for path in sorted(results.iterdir(), key=lambda path: path.name == SUMMARY):
        if is_output(path.name):
            path.replace(outdir / path.name)
