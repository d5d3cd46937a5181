"""The output folder. It is finished if it holds summary.json, which is the last file to arrive."""

import errno
import fcntl
import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from haploom.errors import DataError, SelfCheckError, UsageError, bad_file
from haploom.formats.outputs import make_folder
from haploom.results.folder import SUMMARY, Folder

# Results that failed the build's own check lie in this subfolder, with a note that says why.
UNVERIFIED = "unverified"
FAULT_NOTE = "fault.txt"
_WORK = ".haploom-work"
_LEAST_FREE_BYTES = 1 << 16
_OUTPUTS = re.compile(
    r"(simple|universal)\.vcf\.gz(\.tbi|\.csi)?|msa\.cram(\.crai)?|reference\.fa\.gz(\.fai|\.gzi)?"
    r"|graph\.gfa\.gz|sv\.rgfa\.gz|(bubbles|blacklist|unsure)\.bed|rearrangements\.bedpe"
    r"|(ledger|extensions)\.tsv"
    r"|workspace\.zip|summary\.json|report\.html|haploom_mqc\.tsv"
)


def is_output(name: str) -> bool:
    return bool(_OUTPUTS.fullmatch(name))


def require_not_of_build(path: Path, folder: Folder | None) -> None:
    if folder and path.resolve().parent == folder.path.resolve() and is_output(path.resolve().name):
        raise UsageError(f"{path}: this is a file of the build. Choose another --output.")


def require_room(outdir: Path, inputs: Sequence[Path], force: bool) -> None:
    """Refuse an `outdir` where results would replace an input, or other files without `force`."""
    for path in inputs:
        for seen in path.parent.resolve() / path.name, path.resolve():
            if seen.parent == outdir.resolve() and is_output(seen.name):
                raise UsageError(f"{path}: a result would replace it. Choose another --outdir.")
    existing = sorted(path.name for path in outdir.glob("*") if is_output(path.name))
    if existing and not force:
        what = f"{existing[0]}, which a result would replace"
        if SUMMARY in existing:
            what = "a finished build"
        raise UsageError(f"{outdir}: it holds {what}. Choose another --outdir, or give --force.")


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
            if stale.is_dir() and stale != tasks:
                shutil.rmtree(stale)
        try:
            (tasks / "out").mkdir(parents=True, exist_ok=True)
            yield tasks
        except Exception as error:
            if _is_full(work, error):
                cause = "there is no space left"
                raise bad_file(
                    outdir, cause, "Free some, and run the same command to go on"
                ) from None
            if isinstance(error, DataError) and not isinstance(error, SelfCheckError):
                shutil.rmtree(work)
                if not was_there:
                    with suppress(OSError):
                        outdir.rmdir()
            raise
        # Once files have left it, the folder must not be taken for one to go on with.
        _publish(tasks.rename(work / "published") / "out", outdir)
        shutil.rmtree(work, ignore_errors=True)


def _is_full(folder: Path, error: Exception) -> bool:
    """Whether an error is likely from a full disk.

    Libraries in C report a failed write in many ways, or only when the file is read again.
    """
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return True
    return shutil.disk_usage(folder).free < _LEAST_FREE_BYTES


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
