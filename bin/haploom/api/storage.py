"""Saving a workspace to a folder, and opening it again.

    workspace.json              the contents: which file is what, and the way to the build
    workspace/
        3f0c9a1be2d47a65.graph  the graph's arrays
        91d2c7e05a4b68f3.reads  each file of the evidence (see `datasets.py`)

New files have new names, and the contents are replaced only when all of them are there. So a save
that fails leaves the one before it whole. Files that the contents no longer name are removed last.
"""

import hashlib
import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from haploom.api.datasets import (
    RESTORE,
    STORED_VERSION,
    Evidence,
    is_random_file_name,
    open_stored,
    random_file_name,
    stored_texts,
    write_stored,
)
from haploom.core.errors import UsageError, bad_file, require_known_version
from haploom.core.typed_json import unparsed
from haploom.formats.files.output_files import make_folder, replacing
from haploom.formats.gfa.elements import Walk
from haploom.graph.sequence_graph import SequenceGraph
from haploom.results.folder import SUMMARY, Folder

CONTENTS = "workspace.json"
_FILES = "workspace"


@dataclass(frozen=True)
class Saved:
    """All that is saved of a workspace. One that is not from a build has no `build` or digest."""

    graph: SequenceGraph
    evidence: Evidence
    build: Path | None
    build_digest: str | None


@dataclass(frozen=True)
class _GraphMeta:
    # Each is the fields of a `Walk`, with the number of its steps in the place of those.
    walks: list[tuple[str, int, str, int, int, int]]
    reference: str | None


def build_digest(folder: Folder) -> str:
    """Hash what makes a build's graph: its inputs, settings and size.

    By this a workspace notices that its build was replaced with another.
    """
    decisive = [
        folder.summary_json[key] for key in ("settings", "reference", "haplotypes", "graph")
    ]
    return hashlib.sha256(json.dumps(decisive).encode()).hexdigest()


def holds_other_build(folder: Path, digest: str | None) -> bool:
    """Tell whether there is a build in `folder`, and it is not the one with this digest."""
    return (folder / SUMMARY).exists() and build_digest(Folder.open(folder)) != digest


def save_workspace(folder: Path, saved: Saved) -> None:
    if holds_other_build(folder, saved.build_digest):
        raise UsageError(f"{folder}: it holds another build. Save to another folder.")
    files_folder = folder / _FILES
    make_folder(files_folder, folder)

    graph_name = random_file_name("graph")
    _write_graph(files_folder / graph_name, saved.graph)
    evidence_files = [path for named in saved.evidence.files.values() for path in named.values()]
    for path in evidence_files:
        if not (files_folder / path.name).exists():
            with replacing(files_folder / path.name) as partial:
                shutil.copyfile(path, partial)

    with replacing(folder / CONTENTS) as partial:
        partial.write_text(json.dumps(_contents(folder, saved, graph_name), indent=1) + "\n")

    in_use = {graph_name, *(path.name for path in evidence_files)}
    for path in files_folder.iterdir():
        if is_random_file_name(path.name) and path.name not in in_use:
            path.unlink()


def _contents(folder: Path, saved: Saved, graph_name: str) -> dict[str, object]:
    return {
        "format_version": STORED_VERSION,
        # Relative, so that the workspace and its build can be moved together.
        "build": os.path.relpath(saved.build.resolve(), folder.resolve()) if saved.build else None,
        "build_digest": saved.build_digest,
        "graph": graph_name,
        "files": {
            kind: {name: path.name for name, path in named.items()}
            for kind, named in saved.evidence.files.items()
        },
    }


def open_workspace(folder: Path) -> Saved:
    files_folder = folder.absolute() / _FILES
    try:
        contents = json.loads((folder / CONTENTS).read_bytes())
        require_known_version(folder / CONTENTS, contents["format_version"], STORED_VERSION)
        files = {
            kind: {name: files_folder / file for name, file in contents["files"][kind].items()}
            for kind in Evidence().files
        }
        graph_file = files_folder / contents["graph"]
        build = folder.absolute() / contents["build"] if contents["build"] else None
        digest = contents["build_digest"]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise bad_file(folder / CONTENTS, "the file is damaged", RESTORE) from None
    return Saved(_read_graph(graph_file), Evidence(files), build, digest)


def _write_graph(path: Path, graph: SequenceGraph) -> None:
    """Write a graph as a bundle. The steps of all walks are one array, described in the meta."""
    arrays: dict[str, Any] = {"links": graph.links}
    for name, texts in ("segments", graph.segments), ("names", graph.names), ("tags", graph.tags):
        if texts is not None:
            arrays[name] = texts.data
            arrays[f"{name}_offsets"] = texts.offsets
    arrays["steps"] = [np.zeros(0, np.int64), *(walk.steps for walk in graph.walks)]
    walks = [
        (walk.sample, walk.haplotype, walk.contig, walk.start, walk.end, len(walk.steps))
        for walk in graph.walks
    ]
    write_stored(path, "graph file", arrays, **unparsed(_GraphMeta(walks, graph.reference_sample)))


def _read_graph(path: Path) -> SequenceGraph:
    bundle = open_stored(path, "graph file")
    meta = bundle.meta_as(_GraphMeta)
    walks = []
    offset = 0
    for sample, haplotype, contig, start, end, step_count in meta.walks:
        steps = bundle["steps"][offset : offset + step_count]
        walks.append(Walk(sample, haplotype, contig, start, end, steps))
        offset += step_count
    return SequenceGraph(
        segments=stored_texts(bundle, "segments"),
        links=bundle["links"],
        walks=walks,
        names=stored_texts(bundle, "names") if "names" in bundle.arrays else None,
        tags=stored_texts(bundle, "tags") if "tags" in bundle.arrays else None,
        reference_sample=meta.reference,
    )
