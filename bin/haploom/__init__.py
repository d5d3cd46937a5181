"""Haploom: base-level genome graphs from a reference and de novo assemblies.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from haploom.errors import DataError, HaploomError, UsageError
from haploom.version import VERSION as _VERSION

if TYPE_CHECKING:
    from haploom.settings import Settings
    from haploom.workflow.export import export
    from haploom.workflow.local import add, build
    from haploom.workflow.verify import verify

__all__ = [
    "DataError",
    "HaploomError",
    "Settings",
    "UsageError",
    "add",
    "build",
    "export",
    "verify",
]
__version__ = _VERSION

# Imported on first use, so that `haploom --help` does not wait for numpy and numba.
_LAZY = {
    "Settings": "haploom.settings",
    "build": "haploom.workflow.local",
    "add": "haploom.workflow.local",
    "verify": "haploom.workflow.verify",
    "export": "haploom.workflow.export",
}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(_import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'haploom' has no attribute {name!r}")
