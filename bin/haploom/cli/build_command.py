"""`haploom build`."""

from pathlib import Path
from typing import Any

import click

from haploom.cli.options import PATH, REPEAT_LIBRARY_HELP, CommandWithSettings, assembly_options


@click.command(cls=CommandWithSettings)
@click.option("--reference", required=True, type=PATH, help="The reference genome.")
@assembly_options
@click.option("--repeat-library", type=PATH, help=REPEAT_LIBRARY_HELP)
def build(reference: Path, assemblies: tuple[Path, ...], **options: Any) -> None:
    """Build a graph from a reference and assemblies.

    Give the assemblies as files or folders, or list them in a sample sheet. A file is one
    haplotype, unless its headers have the form sample#1#contig. Sequences may be FASTA, GenBank,
    EMBL, GFF3, 2bit or GFA.

    When the build is done, open report.html in the output folder. The settings rarely need
    changing.
    """
    from haploom.core.settings import Settings, parse_settings

    settings = parse_settings({name: options.pop(name) for name in Settings.model_fields})
    from haploom.commands.build import build

    build(reference, assemblies, settings=settings, **options)
