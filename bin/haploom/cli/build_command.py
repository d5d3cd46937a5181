"""`haploom build`."""

from pathlib import Path
from typing import Any

import click

from haploom.cli.options import (
    PATH,
    REFERENCE_HELP,
    REPEAT_LIBRARY_HELP,
    CommandWithSettings,
    assembly_options,
)


@click.command(cls=CommandWithSettings)
@click.option("--reference", required=True, metavar="FILE|NAME|BUILD|auto", help=REFERENCE_HELP)
@assembly_options
@click.option("--repeat-library", type=PATH, help=REPEAT_LIBRARY_HELP)
def build(reference: str, assemblies: tuple[Path, ...], **options: Any) -> None:
    """Build a graph from a reference and assemblies.

    Give the assemblies as files or folders, or list them in a sample sheet. A file is one
    haplotype, unless its headers have the form sample#1#contig. Sequences may be FASTA, GenBank,
    EMBL, GFF3, 2bit or GFA.

    A finished build is an input too, and brings all its genomes. So you can merge builds, leave
    samples out, or change the reference, in which case the earlier one becomes a haplotype.

    When the build is done, open report.html in the output folder. The settings rarely need
    changing.
    """
    from haploom.core.settings import Settings, parse_settings

    settings = parse_settings({name: options.pop(name) for name in Settings.model_fields})
    from haploom.commands.build import build

    build(reference, assemblies, settings=settings, **options)
