"""The command line of bin/run_stage.py, through which Nextflow runs each stage.

The process ALIGN_HAPLOTYPE runs `run_stage.py align_haplotype`, which calls the function of that
name. Lists of files come as folders, as there may be more than a command line holds. A user's text
comes as Base64 of JSON, which is safe in a shell and, unlike a file, the same task input in every
run.
"""

import json
import re
from base64 import b64decode
from collections.abc import Callable
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import Any

import click

from haploom.cli.options import PATH
from haploom.core.errors import HaploomError
from haploom.core.settings import Settings
from haploom.formats.sheets.sample_sheets import Assembly, ReadSet

# The functions that are stages, by their module.
STAGES = {
    "stages.parameters": ["check_settings", "read_sheet", "read_read_sets"],
    "runtime.compiling": ["compile_kernels"],
    "stages.preparing": [
        "prepare_reference",
        "prepare_library",
        "prepare_assembly",
        "check_haplotypes",
        "index_reference",
    ],
    "stages.earlier_builds": [
        "unpack_build",
        "sketch_genomes",
        "adopt_reference",
        "restore_haplotype",
    ],
    "stages.extending": ["extend_haplotype"],
    "stages.aligning": ["align_haplotype", "list_stretches", "borrow_places"],
    "stages.multiple_alignment": ["select_windows", "assemble_msa", "settle_chains"],
    "stages.section_writing": ["write_section"],
    "stages.graph_making": [
        "find_satellites",
        "find_families",
        "align_families",
        "merge_graph",
    ],
    "stages.walk_writing": ["write_walks"],
    "stages.gathering": ["gather_structure"],
    "stages.finishing": ["finish"],
    "stages.genotyping_stages": [
        "index_graph",
        "index_decoy",
        "split_reads",
        "place_reads",
        "survey_sample",
        "genotype",
        "join_genotypes",
    ],
    "cli.evaluate_stage": ["evaluate"],
}


def _converted(convert: Callable[[str], object]) -> dict[str, Any]:
    return {"callback": lambda _context, _option, text: None if text is None else convert(text)}


def _row(kind: Callable[..., object], text: str) -> object:
    """Decode a sheet's row, as `stages/parameters.py` printed it."""
    cells = json.loads(b64decode(text))
    return kind(**cells | {"reads": tuple(cells["reads"])})


_FLAG = re.compile(r"(?<=[\s(]--)[a-z]+(-[a-z]+)+")
_FILES = _converted(lambda folder: sorted(Path(folder).iterdir()))
_ENCODED = _converted(lambda text: json.loads(b64decode(text)))
# How to read each parameter of a stage that is not a path.
_OPTIONS: dict[str, dict[str, Any]] = {
    "haplotypes": _FILES,
    "chains": _FILES,
    "pairwise": _FILES,
    "lean": _FILES,
    "stretches": _FILES,
    "sketches": _FILES,
    "without": _ENCODED,
    "has_library": {"is_flag": True},
    "msas": _FILES,
    "shard_vcfs": _FILES,
    "shard_graphs": _FILES,
    "matches": _FILES,
    "structures": _FILES,
    "files": _FILES,
    "calls": _FILES,
    "labels": _ENCODED,
    "haploid": _ENCODED,
    "regions": _ENCODED,
    "folder_name": {"type": str},
    "ploidy": {"type": int},
    "consensus": {"is_flag": True},
    "nested": {"is_flag": True},
    "number": {"type": int},
    "size": {"type": int},
    "excerpts": {"is_flag": True},
    "strict": {"is_flag": True},
    "split": _ENCODED,
    "for_reads": {"is_flag": True},
    "params": _ENCODED,
    "name": _ENCODED,
    "times": _ENCODED,
    "assembly": _converted(lambda text: _row(Assembly, text)),
    "read_set": _converted(lambda text: _row(ReadSet, text)),
    "reads": _converted(lambda folder: sorted(Path(folder).glob("*/*"))),
    "read_indexes": _converted(lambda folder: sorted(Path(folder).glob("*/*"))),
    "settings": _converted(Settings.model_validate_json),
    "division": {"type": (int, int)},
    "threads": {"type": int},
}


def stage_command(stage_name: str) -> click.Command:
    """A command with an option for each of the stage's parameters. It imports no other stage."""
    module = next(module for module, names in STAGES.items() if stage_name in names)
    stage = getattr(import_module(f"haploom.{module}"), stage_name)
    options: list[click.Parameter] = []
    for name, parameter in signature(stage).parameters.items():
        flag = f"--{name.replace('_', '-')}"
        required = parameter.default is parameter.empty
        options.append(
            click.Option([flag], required=required, **_OPTIONS.get(name, {"type": PATH}))
        )
    return click.Command(
        stage.__name__, callback=_with_pipeline_names(stage), params=options, help=stage.__doc__
    )


def _with_pipeline_names(stage: Callable[..., object]) -> Callable[..., object]:
    """Make the stage's errors name --cram_reference, where the command's name --cram-reference."""

    def run(**options: object) -> object:
        try:
            return stage(**{name: value for name, value in options.items() if value is not None})
        except HaploomError as error:
            error.args = (_FLAG.sub(lambda flag: flag[0].replace("-", "_"), str(error)),)
            raise

    return run
