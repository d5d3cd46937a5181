"""Haploom: base-level genome graphs from a reference and de novo assemblies.

The names in `__all__` are the public interface. Every submodule is internal and may change.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from haploom.core.errors import DataError, HaploomError, UsageError
from haploom.core.version import VERSION as _VERSION

if TYPE_CHECKING:
    from haploom.api.datasets import Read
    from haploom.api.graph import Graph, GraphPath, Link, Node
    from haploom.api.linkage import Linkage
    from haploom.api.workspace import Workspace, open
    from haploom.commands.add import add
    from haploom.commands.assemble import assemble
    from haploom.commands.build import build
    from haploom.commands.evaluate import evaluate
    from haploom.commands.export import export
    from haploom.commands.extend import extend
    from haploom.commands.genes import genes
    from haploom.commands.genotype import genotype
    from haploom.commands.lift import lift
    from haploom.commands.map import map_reads
    from haploom.commands.scaffold import scaffold
    from haploom.commands.verify import verify
    from haploom.commands.view import view
    from haploom.core.settings import Settings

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
    "genes",
    "genotype",
    "lift",
    "map_reads",
    "open",
    "scaffold",
    "verify",
    "view",
]
__version__ = _VERSION

# Imported on first use, so that `haploom --help` does not wait for numpy and numba.
_LAZY = {
    "Settings": "haploom.core.settings",
    "add": "haploom.commands.add",
    "assemble": "haploom.commands.assemble",
    "build": "haploom.commands.build",
    "evaluate": "haploom.commands.evaluate",
    "export": "haploom.commands.export",
    "extend": "haploom.commands.extend",
    "genes": "haploom.commands.genes",
    "genotype": "haploom.commands.genotype",
    "lift": "haploom.commands.lift",
    "map_reads": "haploom.commands.map",
    "scaffold": "haploom.commands.scaffold",
    "verify": "haploom.commands.verify",
    "view": "haploom.commands.view",
    "Linkage": "haploom.api.linkage",
    "Read": "haploom.api.datasets",
    **dict.fromkeys(["Graph", "GraphPath", "Link", "Node"], "haploom.api.graph"),
    **dict.fromkeys(["Workspace", "open"], "haploom.api.workspace"),
}


def __getattr__(name: str) -> object:
    if name in _LAZY:
        return getattr(_import_module(_LAZY[name]), name)
    raise AttributeError(f"module 'haploom' has no attribute {name!r}")
