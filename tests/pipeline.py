"""Running the pipeline, and finding the processes of a run."""

import os
import re
import subprocess
from contextlib import suppress
from pathlib import Path

from running import BIN, ROOT


def start_nextflow(folder, *arguments, prefix=(), **variables):
    command = [*prefix, BIN / "nextflow", *map(str, arguments)]
    environment = {
        **os.environ,
        "NXF_OFFLINE": "true",
        "NXF_HOME": str(folder / "home"),
        **variables,
    }
    environment["NXF_ANSI_LOG"] = "false"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "stdin": subprocess.DEVNULL}
    return subprocess.Popen(command, cwd=folder, env=environment, text=True, **pipes)


def nextflow(folder, *arguments, project=ROOT, verb="run", **options):
    with start_nextflow(folder, verb, project, *arguments, **options) as process:
        return subprocess.CompletedProcess(
            process.args, stdout=process.stdout.read(), returncode=process.wait()
        )


def submitted(done):
    assert done.returncode == 0, done.stdout
    return re.findall(r"Submitted process > (?:\w+:)?(\w+)", done.stdout)


def descendants(pid):
    """The command lines of the processes that `pid` started, by their ids."""
    found = {}
    for children in Path(f"/proc/{pid}/task").glob("*/children"):
        with suppress(OSError):
            for child in map(int, children.read_text().split()):
                found |= {child: Path(f"/proc/{child}/cmdline").read_text(), **descendants(child)}
    return found
