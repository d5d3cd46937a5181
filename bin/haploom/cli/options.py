"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from haploom.settings import NOVOGRAPH_PRESET, Settings

_Command = TypeVar("_Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
threads_option = click.option(
    "--threads", "-t", type=click.IntRange(1, 1024), help="Cores to use.  [default: all]"
)


def describe_setting(name: str) -> tuple[str, str]:
    """The values that a setting takes, and its help with its defaults."""
    field = Settings.model_fields[name]
    other = f"; novograph: {NOVOGRAPH_PRESET[name]}" if name in NOVOGRAPH_PRESET else ""
    values = "|".join(get_args(field.annotation)) or "N"
    return values, f"{field.description}  [default: {field.default}{other}]"


def settings_options(command: _Command) -> _Command:
    """A flag for each setting. The model checks their values."""
    for name in reversed(Settings.model_fields):
        values, description = describe_setting(name)
        command = click.option(f"--{name.replace('_', '-')}", metavar=values, help=description)(
            command
        )
    return command
