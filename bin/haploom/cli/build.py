"""`haploom build`."""

from pathlib import Path

import click

from haploom.cli.options import PATH, settings_options, threads_option
from haploom.settings import parse_settings


@click.command("build")
@click.argument("assemblies", nargs=-1, type=PATH, metavar="[ASSEMBLY]...")
@click.option("--reference", required=True, type=PATH, help="Reference FASTA file.")
@click.option("--input", "sheet", type=PATH, help="Sheet with columns sample,haplotype,fasta.")
@click.option("--outdir", required=True, type=PATH, help="Folder for the results.")
@threads_option
@click.option("--force", is_flag=True, help="Replace a finished build in the folder.")
@click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
@settings_options
def command(
    assemblies: tuple[Path, ...],
    reference: Path,
    sheet: Path | None,
    outdir: Path,
    threads: int | None,
    force: bool,
    quiet: bool,
    **given: str | None,
) -> None:
    """Build a graph from a reference and assemblies.

    Give the assemblies as FASTA files, or list them in a sheet.
    """
    settings = parse_settings(given)
    from haploom.workflow.local import build

    build(
        reference,
        assemblies,
        outdir=outdir,
        sheet=sheet,
        settings=settings,
        threads=threads,
        force=force,
        quiet=quiet,
    )
