"""Options that several commands share."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
REPEAT_LIBRARY_HELP = "FASTA file of interspersed repeats, named name#class, to class bubbles by."
threads_option = click.option(
    "--threads", "-t", type=click.IntRange(1, 1024), help="Cores to use.  [default: all]"
)
quiet_option = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")


def assembly_options(command: _Command) -> _Command:
    """Of the commands that make an output folder from assemblies."""
    options = [
        click.argument("assemblies", nargs=-1, type=PATH, metavar="[ASSEMBLY]..."),
        click.option(
            "--input", "sheet", type=PATH, help="Sheet with columns sample,haplotype,fasta."
        ),
        click.option("--outdir", required=True, type=PATH, help="Folder for the results."),
        threads_option,
        click.option("--force", is_flag=True, help="Replace a finished build in the folder."),
        quiet_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def results_options(command: _Command) -> _Command:
    """Of the other commands that fill a folder."""
    outdir = click.option("--outdir", required=True, type=PATH, help="Folder for the results.")
    force = click.option("--force", is_flag=True, help="Replace earlier results in the folder.")
    return outdir(threads_option(force(quiet_option(command))))


def describe_settings() -> dict[str, tuple[str, str]]:
    """The values that each setting takes, and its help with its defaults."""
    from haploom.settings import NOVOGRAPH_PRESET, Settings

    described = {}
    for name, field in Settings.model_fields.items():
        other = f"; novograph: {NOVOGRAPH_PRESET[name]}" if name in NOVOGRAPH_PRESET else ""
        values = "|".join(get_args(field.annotation)) or (
            "N" if field.annotation is int else "TEXT"
        )
        described[name] = values, f"{field.description}  [default: {field.default}{other}]"
    return described


class CommandWithSettings(click.Command):
    """Has a flag for each setting, made only when it is used, as pydantic is slow to import."""

    @cached_property
    def _flags(self) -> list[click.Parameter]:
        return [
            click.Option([f"--{name.replace('_', '-')}"], metavar=values, help=description)
            for name, (values, description) in describe_settings().items()
        ]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *self._flags]


reads_option = click.option(
    "--reads",
    required=True,
    multiple=True,
    type=PATH,
    metavar="R1 [R2]",
    help="FASTQ or FASTA: one file, or a pair.",
)


class CommandWithReads(click.Command):
    """Its --reads takes one file or two, where click knows only a fixed number."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        for index in range(len(args) - 2):
            if args[index] == "--reads" and not args[index + 2].startswith("-"):
                paired = [*args[: index + 2], "--reads", *args[index + 2 :]]
                # Unless the second file is the command's own argument.
                _, spare, _ = self.make_parser(ctx).parse_args(list(args))
                return super().parse_args(ctx, paired if spare else args)
        return super().parse_args(ctx, args)
