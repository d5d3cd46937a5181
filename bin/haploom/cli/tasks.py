"""The command lines of the scripts in bin/, which Nextflow runs. Each calls one stage.

Lists of files come as folders, as there may be more than a command line holds. A user's text comes
as Base64 of JSON, which is safe in a shell and, unlike a file, the same task input in every run.
"""

import json
from base64 import b64decode, b64encode
from collections.abc import Callable
from dataclasses import asdict
from inspect import signature
from pathlib import Path
from typing import Any

import click

from haploom.cli.options import PATH
from haploom.formats.sheet import Assembly, read_sheet
from haploom.settings import Settings, parse_settings
from haploom.workflow import stages
from haploom.workflow.inputs import require_programs
from haploom.workflow.versions import software_versions


def _converted(convert: Callable[[str], object]) -> dict[str, Any]:
    return {"callback": lambda _context, _option, text: convert(text)}


_FILES = _converted(lambda folder: sorted(Path(folder).iterdir()))
_ENCODED = _converted(lambda text: json.loads(b64decode(text)))
# How to read each parameter of a stage that is not a path.
_OPTIONS: dict[str, dict[str, Any]] = {
    "haplotypes": _FILES,
    "chains": _FILES,
    "msas": _FILES,
    "vcf_pieces": _FILES,
    "graph_pieces": _FILES,
    "quiet": {"is_flag": True},
    "params": _ENCODED,
    "name": _ENCODED,
    "times": _ENCODED,
    "assembly": _converted(lambda text: Assembly(**json.loads(b64decode(text)))),
    "settings": _converted(Settings.model_validate_json),
    "region": {"type": (int, int)},
    "threads": {"type": int},
    "kind": {"type": click.Choice(stages.VCF_KINDS)},
}


def stage_command(stage: Callable[..., object]) -> click.Command:
    """A command with an option for each of the stage's parameters."""
    options: list[click.Parameter] = []
    for name, parameter in signature(stage).parameters.items():
        flag, required = f"--{name.replace('_', '-')}", parameter.default is parameter.empty
        options.append(
            click.Option([flag], required=required, **_OPTIONS.get(name, {"type": PATH}))
        )
    return click.Command(stage.__name__, callback=stage, params=options, help=stage.__doc__)


def stage_group(**named: Callable[..., object]) -> click.Group:
    return click.Group(commands={name: stage_command(stage) for name, stage in named.items()})


def print_settings(params: dict[str, object]) -> None:
    """Check the pipeline's parameters, and print them as --settings."""
    settings = parse_settings(params, separator="_")
    require_programs(settings)
    click.echo(settings.model_dump_json(), nl=False)


def print_versions(settings: Settings) -> None:
    click.echo(json.dumps(software_versions(settings), indent=1))


def print_sheet(sheet: Path) -> None:
    """Check the sheet, and print each row as --assembly."""
    for row in read_sheet(sheet):
        click.echo(b64encode(json.dumps(asdict(row)).encode()))


def print_regions(fasta: Path, output: Path, name: str) -> None:
    """Store the reference, and print each of its regions as --region."""
    for start, end in stages.prepare_reference(fasta, output, name):
        click.echo(f"{start} {end}")
