"""The `haploom` command. Its subcommands import what they compute with only when they run."""

import click

from haploom.cli import build_command, draft_commands, folder_commands, read_commands
from haploom.cli.exit_status import run
from haploom.core.version import VERSION


@click.group(
    "haploom",
    commands=[
        build_command.build,
        folder_commands.add,
        folder_commands.verify,
        folder_commands.export,
        folder_commands.genes,
        folder_commands.lift,
        folder_commands.view,
        read_commands.map_,
        read_commands.genotype,
        read_commands.evaluate,
        draft_commands.extend,
        draft_commands.assemble,
        draft_commands.scaffold,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(VERSION, prog_name="haploom", message="%(prog)s %(version)s")
def haploom() -> None:
    """Weave de novo assemblies and a reference into one genome graph."""


def main() -> None:
    run(haploom)
