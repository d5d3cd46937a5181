"""`launcher.py OUTPUT COMMAND...` prints wall and CPU seconds, and two peaks of memory in bytes."""

import os
import re
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path


def resident(pid: int | str) -> int:
    """Of a process and all below it. A page that several share counts once."""
    with suppress(OSError):
        own = re.findall(
            r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE
        )
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return 1024 * sum(map(int, own)) + sum(map(resident, children))
    return 0


def main(output: str, *command: str) -> int:
    samples = [0]

    def sample() -> None:
        while True:
            # A sample takes some time itself, so a long run is sampled less often.
            time.sleep(min(1, 0.05 + len(samples) / 1000))
            samples.append(resident(process.pid))

    with Path(output).open("wb") as out:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=out)
    threading.Thread(target=sample, daemon=True).start()
    _, status, usage = os.wait4(process.pid, 0)
    wall = time.perf_counter() - began
    largest = 1024 * usage.ru_maxrss
    print(wall, usage.ru_utime + usage.ru_stime, largest, max(largest, *samples))
    return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
