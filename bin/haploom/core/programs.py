"""Running the outside programs that some settings ask for."""

import os
import re
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from haploom.core.errors import HaploomError, KilledError

# What a kernel or a scheduler ends a program with. A crash, such as SIGSEGV, is the program's own.
_KILLS = (signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU, signal.SIGUSR1, signal.SIGUSR2)
# MAFFT is a shell script that exits with 1 whatever ended one of its steps. Only the shell's
# message tells that the step was killed.
_STEP_KILLED = re.compile(r": line \d+: +\d+ (Killed|CPU time limit exceeded)|Terminated$", re.M)
# The words of bwa, MAFFT and the C library for memory that they were refused.
_NO_MEMORY = re.compile(
    r"failed to allocate|cannot (re)?alloc|allocation error|failed to map segment", re.I
)


class ProgramError(HaploomError):
    """An outside program failed by itself."""


def run_program(command: Sequence[str | Path]) -> str:
    """Run a program and return its standard output.

    Raise a `KilledError` if it was killed or ran out of memory, and a `ProgramError` if it failed
    in any other way.
    """
    done = subprocess.run(
        command,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        env={**os.environ, "LC_ALL": "C"},  # Its messages are read below, in English.
    )
    if not done.returncode:
        return done.stdout
    if _was_killed(done.returncode, done.stderr) or _NO_MEMORY.search(done.stderr):
        raise KilledError(
            f"{command[0]}: it was killed or ran out of memory. "
            "Run again with fewer --threads or more memory."
        )
    last_line = done.stderr.strip().rpartition("\n")[2]
    raise ProgramError(
        f"{command[0]}: failed with status {done.returncode} ({last_line}). "
        "Check its installation and the free memory, or use --preset fast."
    )


def _was_killed(status: int, messages: str) -> bool:
    # Python gives a signal as its negative, and a shell that wraps the program adds 128 to it.
    by_signal = any(status in (-number, 128 + number) for number in _KILLS)
    return by_signal or _STEP_KILLED.search(messages) is not None
