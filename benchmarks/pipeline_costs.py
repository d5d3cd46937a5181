"""Running the pipeline on this machine, and reading each task's cost from its trace."""

import csv
import os
import subprocess
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

from datasets import Dataset

_ROOT = Path(__file__).parents[1]
_CONFIG = """
trace.raw = true
trace.fields = 'process,workdir,realtime,%cpu,peak_rss,memory,time,attempt'
// With two cores a task, only one would run at a time.
params.max_cpus = 1
"""


@dataclass(frozen=True)
class Task:
    process: str
    seconds: float
    cpu_seconds: float
    gigabytes: float
    gigabytes_asked: float
    staged_bytes: int  # What a cloud would have downloaded for it.
    seconds_asked: float
    attempt: int

    @property
    def is_inside_request(self) -> bool:
        """A second attempt means that the first was killed."""
        fits = self.gigabytes <= self.gigabytes_asked and self.seconds <= self.seconds_asked
        return fits and self.attempt == 1


def run_pipeline(dataset: Dataset, folder: Path, *options: str) -> list[Task]:
    """Build into `folder/out`."""
    folder.mkdir()
    rows = (f"{path.name.partition('.')[0]},{path.absolute()}\n" for path in dataset.assemblies)
    (folder / "samples.csv").write_text("sample,fasta\n" + "".join(rows))
    (folder / "costs.config").write_text(_CONFIG)
    nextflow = Path(sys.executable).with_name("nextflow")
    reference = str(dataset.reference.absolute())
    inputs = "--reference", reference, "--input", "samples.csv", "--outdir", "out"
    done = subprocess.run(
        [nextflow, "run", _ROOT, "-c", "costs.config", *inputs, *options],
        cwd=folder,
        env=os.environ | {"NXF_OFFLINE": "true", "NXF_ANSI_LOG": "false"},
        capture_output=True,
        text=True,
    )
    if done.returncode:
        sys.exit(f"The pipeline failed:\n{done.stdout[-2000:]}{done.stderr[-2000:]}")
    (trace,) = folder.glob("out/pipeline_info/trace_*.tsv")
    return list(map(_task, csv.DictReader(trace.read_text().splitlines(), delimiter="\t")))


def print_processes(tasks: list[Task]) -> None:
    by_process = defaultdict(list)
    for task in tasks:
        by_process[task.process].append(task)
    for process, own in by_process.items():
        print(
            f"  {process}: {len(own)} tasks, {sum(task.cpu_seconds for task in own):.0f} s CPU, "
            f"longest {max(task.seconds for task in own):.0f} s, "
            f"{max(task.gigabytes for task in own):.2f} GB "
            f"of {max(task.gigabytes_asked for task in own):.1f} asked for, "
            f"{sum(task.staged_bytes for task in own) / 1e6:,.0f} MB staged, "
            f"{sum(task.is_inside_request for task in own)} inside their request"
        )


def _task(row: dict[str, str]) -> Task:
    def number(field: str) -> float:
        return 0 if row[field] == "-" else float(row[field])

    seconds = number("realtime") / 1000
    links = (path for path in Path(row["workdir"]).rglob("*") if path.is_symlink())
    return Task(
        process=row["process"].rpartition(":")[2],
        seconds=seconds,
        cpu_seconds=seconds * number("%cpu") / 100,
        gigabytes=number("peak_rss") / 1e9,
        gigabytes_asked=number("memory") / 1e9,
        staged_bytes=sum(map(_size, links)),
        seconds_asked=number("time") / 1000,
        attempt=int(row["attempt"]),
    )


def _size(path: Path) -> int:
    return sum(map(_size, path.iterdir())) if path.is_dir() else path.stat().st_size
