"""Haploom: base-level genome graphs from a reference and de novo assemblies.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from haploom.errors import DataError, HaploomError, UsageError
from haploom.version import VERSION as _VERSION

if TYPE_CHECKING:
    from haploom.api.evidence import Read
    from haploom.api.graph import Graph, GraphPath, Link, Node
    from haploom.api.linkage import Linkage
    from haploom.api.workspace import Workspace, open
    from haploom.settings import Settings
    from haploom.workflow.assembly import assemble, scaffold
    from haploom.workflow.evaluation import evaluate
    from haploom.workflow.export import export
    from haploom.workflow.extension import extend
    from haploom.workflow.genotyping import genotype
    from haploom.workflow.local import add, build
    from haploom.workflow.mapping import map_reads
    from haploom.workflow.verify import verify

__all__ = [
    "DataError",
    "Graph",
    "GraphPath",
    "HaploomError",
    "Link",
    "Linkage",
    "Node",
    "Read",
    "Settings",
    "UsageError",
    "Workspace",
    "add",
    "assemble",
    "build",
    "evaluate",
    "export",
    "extend",
    "genotype",
    "map_reads",
    "open",
    "scaffold",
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
    "map_reads": "haploom.workflow.mapping",
    "genotype": "haploom.workflow.genotyping",
    "evaluate": "haploom.workflow.evaluation",
    "extend": "haploom.workflow.extension",
    **dict.fromkeys(["assemble", "scaffold"], "haploom.workflow.assembly"),
    "Linkage": "haploom.api.linkage",
    "Read": "haploom.api.evidence",
    **dict.fromkeys(["Graph", "GraphPath", "Link", "Node"], "haploom.api.graph"),
    **dict.fromkeys(["Workspace", "open"], "haploom.api.workspace"),
}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(_import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'haploom' has no attribute {name!r}")
