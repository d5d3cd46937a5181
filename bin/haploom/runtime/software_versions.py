"""The versions of the software that a build uses."""

import re
import subprocess
from importlib.metadata import version

from haploom.core.settings import Settings
from haploom.core.version import VERSION

_LIBRARIES = ("numba", "numpy", "pydustmasker", "pysam", "pyspoa")


def software_versions(settings: Settings) -> dict[str, str]:
    versions = {"haploom": VERSION} | {name: version(name) for name in _LIBRARIES}
    for program, *arguments in ["bwa"], ["mafft", "--version"]:
        if program in (settings.aligner, settings.window_aligner):
            said = subprocess.run([program, *arguments], capture_output=True, text=True).stderr
            found = re.search(r"\d+\.\d+\S*", said)
            versions[program] = found[0] if found else "unknown"
    return versions
