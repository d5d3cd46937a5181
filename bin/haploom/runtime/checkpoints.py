"""What a run has finished, so that the same command goes on from there after a failure."""

import hashlib
import pickle
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from haploom.core.seals import has_broken_seal, is_intact, sealed


def fingerprint(files: Iterable[Path], *values: object) -> str:
    """A digest of a run. It changes with the code, the values, and any write to the files."""
    digest = hashlib.sha256(repr(values).encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    for file in files:
        status = file.stat()
        digest.update(repr((file.absolute(), status.st_size, status.st_mtime_ns)).encode())
    return digest.hexdigest()


def is_damaged_work(folder: Path) -> bool:
    """Tell whether a checkpoint or a work file of an earlier run has changed since it was written.

    A work file without a seal may be that of an unfinished task, which will write it again.
    """
    files = (path for path in folder.rglob("*") if path.is_file())
    return any(
        not is_intact(path) if path.suffix == ".done" else has_broken_seal(path) for path in files
    )


@dataclass(frozen=True)
class Checkpoints:
    """The results of finished tasks, in one file each, named by stage and task number.

    The folder belongs to one fingerprint, so a title and a number always mean the same task.
    """

    folder: Path

    def results(self, title: str) -> dict[int, Any]:
        results = {}
        for path in self.folder.glob(f"{title}.*.done"):
            number = path.stem.removeprefix(f"{title}.")
            results[int(number)] = pickle.loads(path.read_bytes())
        return results

    def save(self, title: str, number: int, result: object) -> None:
        partial = self.folder / "checkpoint"
        partial.write_bytes(sealed(pickle.dumps(result)))
        partial.replace(self.folder / f"{title}.{number}.done")

    def forget(self, *titles: str) -> None:
        for title in titles:
            for path in self.folder.glob(f"{title}.*.done"):
                path.unlink()
