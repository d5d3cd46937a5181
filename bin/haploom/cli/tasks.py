"""The command lines of the scripts in bin/, which Nextflow runs. Each calls one stage.

Lists of files come as folders, as there may be more than a command line holds. A user's text comes
as Base64 of JSON, which is safe in a shell and, unlike a file, the same task input in every run.
"""

import json
import re
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import asdict
from inspect import signature
from pathlib import Path
from typing import Any

import click

from haploom.cli.options import PATH
from haploom.cli.site_parameters import foreign_names, foreign_warning
from haploom.errors import HaploomError
from haploom.formats.sheet import Assembly, ReadSet, read_read_sets, read_sheet
from haploom.settings import Settings, parse_settings
from haploom.workflow import excerpts, stages
from haploom.workflow.assemblies import with_split
from haploom.workflow.inputs import require_programs
from haploom.workflow.versions import software_versions


def _converted(convert: Callable[[str], object]) -> dict[str, Any]:
    return {"callback": lambda _context, _option, text: convert(text)}


def _row(kind: Callable[..., object], text: str) -> object:
    """Decode a sheet's row, as `_encoded_row` wrote it."""
    cells = json.loads(b64decode(text))
    return kind(**cells | {"reads": tuple(cells["reads"])})


def _encoded_row(row: Assembly | ReadSet) -> str:
    return b64encode(json.dumps(asdict(row)).encode()).decode()


_FLAG = re.compile(r"(?<=[\s(]--)[a-z]+(-[a-z]+)+")
_FILES = _converted(lambda folder: sorted(Path(folder).iterdir()))
_ENCODED = _converted(lambda text: json.loads(b64decode(text)))
# How to read each parameter of a stage that is not a path.
_OPTIONS: dict[str, dict[str, Any]] = {
    "haplotypes": _FILES,
    "chains": _FILES,
    "pairwise": _FILES,
    "stretches": _FILES,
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
    "number": {"type": int},
    "size": {"type": int},
    "quiet": {"is_flag": True},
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
    "region": {"type": (int, int)},
    "threads": {"type": int},
}


def stage_command(stage: Callable[..., object]) -> click.Command:
    """A command with an option for each of the stage's parameters."""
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
            return stage(**options)
        except HaploomError as error:
            error.args = (_FLAG.sub(lambda flag: flag[0].replace("-", "_"), str(error)),)
            raise

    return run


def stage_group(**named: Callable[..., object]) -> click.Group:
    return click.Group(commands={name: stage_command(stage) for name, stage in named.items()})


def print_settings(params: dict[str, Any], warnings: Path) -> None:
    """Check the pipeline's parameters, and print them as --settings."""
    foreign = foreign_names(params["of_config"], params["own"])
    warnings.write_text(foreign_warning(foreign), "utf-8")
    given = {name: value for name, value in params["values"].items() if name not in foreign}
    settings = parse_settings(given, separator="_")
    require_programs(settings)
    click.echo(settings.model_dump_json(), nl=False)


def print_versions(settings: Settings) -> None:
    click.echo(json.dumps(software_versions(settings), indent=1))


def print_sheet(sheet: Path, split: str) -> None:
    """Check the sheet, and print each row as --assembly."""
    for row in with_split(read_sheet(sheet), split):
        click.echo(_encoded_row(row))


def print_read_sets(sheet: Path, ploidy: int) -> None:
    """Check a sheet of reads. For each row, print a safe file name and the row as --read-set."""
    taken: set[str] = set()
    for row in read_read_sets(sheet, ploidy):
        label = re.sub(r"^[.-]|[^A-Za-z0-9_.-]", "_", row.sample)[:100]
        while label.lower() in taken:
            label += "_"
        taken.add(label.lower())
        click.echo(f"{label} {_encoded_row(row)}")


def prepare_regions(fasta: Path, output: Path, name: str) -> None:
    """Store the reference, and beside it each of its regions."""
    stages.prepare_reference(fasta, output, name)
    excerpts.split_reference(output, output.parent)


def prepare_labelled(fasta: Path, assembly: Assembly, folder: Path) -> None:
    """Store each haplotype of an assembly, and beside it its label."""
    for store in stages.prepare_assembly(fasta, assembly, folder):
        excerpts.write_label(store)
