"""The `haploom` command. Its subcommands import what they compute with only when they run."""

import click

from haploom.cli import build, drafts, folder, reads
from haploom.cli.boundary import run
from haploom.version import VERSION


@click.group(
    "haploom",
    commands=[
        build.build,
        folder.add,
        folder.verify,
        folder.export,
        folder.lift,
        folder.view,
        reads.map_,
        reads.genotype,
        reads.evaluate,
        drafts.extend,
        drafts.assemble,
        drafts.scaffold,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="haploom", message="%(prog)s %(version)s")
def haploom() -> None:
    """Weave de novo assemblies and a reference into one genome graph."""


def main() -> None:
    run(haploom)
