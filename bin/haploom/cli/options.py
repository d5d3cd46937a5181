"""Options that several commands share."""

from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)
SHEET_HELP = (
    "A sample sheet (CSV or .xlsx) with the columns sample, haplotype and fasta. "
    "A list of files, a Cactus seqfile or a folder will do too. A finished build may stand in "
    "place of a file."
)
REFERENCE_HELP = (
    "The reference genome: a file, the name of one of the inputs' genomes, or a finished build for "
    "its reference. With auto, it is the most central of the most complete genomes."
)
WITHOUT_HELP = "Samples, or haplotypes such as HG002#1, to leave out. Commas separate them."
SPLIT_HELP = (
    "With records, each record of a file is a sample, as in a set of viruses or plasmids. "
    "With haplotypes, a file is split only by headers such as sample#1#contig. With either, the "
    "segments of a virus, as in name|segment, are one sample."
)
STRICT_HELP = "Fail if there is a warning about the input."
REPEAT_LIBRARY_HELP = (
    "A FASTA file of repeats, named as in RepeatMasker (AluY#SINE/Alu). "
    "It is used to label the structural variants in bubbles.bed."
)
threads_option = click.option(
    "--threads",
    "-t",
    type=click.IntRange(1, 1024),
    help="Threads to use.  [default: all that it may use]",
)
quiet_option = click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
# No path can hold this character.
_BETWEEN_MATES = "\0"
_outdir_option = click.option("--outdir", required=True, type=PATH, help="Folder for the results.")


def assembly_options(command: _Command) -> _Command:
    """Add the options of the commands that make an output folder from assemblies."""
    options = [
        click.argument("assemblies", nargs=-1, type=PATH, metavar="[ASSEMBLY]..."),
        click.option("--input", "sheet", type=PATH, help=SHEET_HELP),
        _outdir_option,
        click.option("--without", multiple=True, metavar="NAME,...", help=WITHOUT_HELP),
        click.option(
            "--split",
            type=click.Choice(["haplotypes", "records"]),
            default="haplotypes",
            show_default=True,
            help=SPLIT_HELP,
        ),
        click.option("--strict", is_flag=True, help=STRICT_HELP),
        threads_option,
        click.option("--force", is_flag=True, help="Replace a finished build in the folder."),
        quiet_option,
    ]
    for option in reversed(options):
        command = option(command)
    return command


def results_options(command: _Command) -> _Command:
    """Add the options of the other commands that fill a folder."""
    force = click.option("--force", is_flag=True, help="Replace earlier results in the folder.")
    return _outdir_option(threads_option(force(quiet_option(command))))


def describe_settings() -> dict[str, tuple[str, str]]:
    """The values that each setting takes, and its help with its defaults."""
    from haploom.core.settings import NOVOGRAPH_PRESET, Settings

    described = {}
    for name, field in Settings.model_fields.items():
        default = f"default: {field.default}"
        if name in NOVOGRAPH_PRESET:
            default += f"; novograph: {NOVOGRAPH_PRESET[name]}"
        choices = "|".join(get_args(field.annotation))
        values = choices or ("N" if field.annotation is int else "TEXT")
        described[name] = values, f"{field.description}  [{default}]"
    return described


class CommandWithSettings(click.Command):
    """A command with a flag for each setting. They are made late, as pydantic imports slowly."""

    @cached_property
    def _flags(self) -> list[click.Parameter]:
        return [
            click.Option([f"--{name.replace('_', '-')}"], metavar=values, help=description)
            for name, (values, description) in describe_settings().items()
        ]

    def get_params(self, ctx: click.Context) -> list[click.Parameter]:
        return [*super().get_params(ctx), *self._flags]


def reads_options(required: bool = True) -> Callable[[_Command], _Command]:
    """Make the options of a `CommandWithReads`."""
    reads = click.option(
        "--reads",
        required=required,
        multiple=True,
        metavar="R1 [R2]",
        callback=lambda _context, _option, lanes: [lane.split(_BETWEEN_MATES) for lane in lanes],
        help="Reads as FASTQ, FASTA, BAM or CRAM: one file, or the two files of paired reads. "
        "A file may be a pipe, or - for standard input. Repeat the option for each lane.",
    )
    cram_reference = click.option(
        "--cram-reference",
        type=PATH,
        metavar="FASTA",
        help="The genome that a CRAM file of reads was compressed against.",
    )
    return lambda command: reads(cram_reference(command))


class CommandWithReads(click.Command):
    """A command whose --reads takes one file or two.

    click knows only options with a fixed number of values, so two files are passed as one value.
    """

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        index = 0
        while index < len(args) - 2:
            flag, first, second = args[index : index + 3]
            if flag == "--reads" and _may_be_reads(second) and self._has_spare_words(ctx, args):
                args = [*args[: index + 1], first + _BETWEEN_MATES + second, *args[index + 3 :]]
            index += 1
        return super().parse_args(ctx, args)

    def _has_spare_words(self, ctx: click.Context, args: list[str]) -> bool:
        """Tell whether more words stand alone than the command needs as its own arguments."""
        values, spare, _ = self.make_parser(ctx).parse_args(list(args))
        optional = (p for p in self.params if isinstance(p, click.Argument) and not p.required)
        return bool(spare) or any(isinstance(values.get(str(p.name)), str) for p in optional)


def _may_be_reads(word: str) -> bool:
    return word == "-" or not (word.startswith("-") or Path(word).is_dir())
