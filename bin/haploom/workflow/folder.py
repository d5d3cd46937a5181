"""The output folder. It is finished if it holds summary.json, which is the last file to arrive."""

import fcntl
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from haploom.errors import UsageError
from haploom.graph.folder import SUMMARY

_WORK = ".haploom-work"
_OUTPUTS = re.compile(
    r"(simple|universal)\.vcf\.gz(\.tbi|\.csi)?|msa\.cram(\.crai)?|reference\.fa\.gz(\.fai|\.gzi)?"
    r"|graph\.gfa\.gz|sv\.rgfa\.gz|(bubbles|blacklist)\.bed|rearrangements\.bedpe|ledger\.tsv"
    r"|workspace\.zip|summary\.json"
)


def is_output(name: str) -> bool:
    return bool(_OUTPUTS.fullmatch(name))


@contextmanager
def work_folder(outdir: Path, force: bool) -> Iterator[Path]:
    """A scratch folder. What is in its `out` folder at the end is moved to `outdir`."""
    if (outdir / SUMMARY).exists() and not force:
        raise UsageError(
            f"{outdir}: it holds a finished build. Choose another --outdir, or give --force."
        )
    was_there, work = outdir.exists(), outdir / _WORK
    try:
        work.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = (error.strerror or "").lower()
        raise UsageError(
            f"{outdir}: cannot be written ({cause}). Choose another --outdir."
        ) from None
    with _locked(work):
        try:
            shutil.rmtree(work / "tasks", ignore_errors=True)
            (work / "tasks" / "out").mkdir(parents=True)
            yield work / "tasks"
            _publish(work / "tasks" / "out", outdir)
        finally:
            shutil.rmtree(work, ignore_errors=True)
            if not was_there:
                with suppress(OSError):
                    outdir.rmdir()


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
    (outdir / SUMMARY).unlink(missing_ok=True)
    for stale in outdir.iterdir():
        if is_output(stale.name):
            stale.unlink()
    for path in sorted(results.iterdir(), key=lambda path: path.name == SUMMARY):
        path.replace(outdir / path.name)
