"""The commands that make and mend drafts."""

from pathlib import Path
from typing import Any

import click

from haploom.cli.options import (
    PATH,
    CommandWithReads,
    quiet_option,
    reads_options,
    results_options,
    threads_option,
)


@click.command(cls=CommandWithReads)
@click.option(
    "--reference",
    required=True,
    type=PATH,
    help="A related genome, which shows where the reads belong.",
)
@click.option("--contigs", required=True, type=PATH, help="The draft assembly, as FASTA.")
@reads_options()
@click.option(
    "--trust-guide",
    is_flag=True,
    help="Also join contigs across repeats that no read pair spans, as the related genome has "
    "them. Such a join is wrong where the sample is rearranged.",
)
@results_options
def extend(reference: Path, contigs: Path, reads: list[list[str]], **options: Any) -> None:
    """Extend and join a draft's contigs with its paired reads."""
    from haploom.commands.extend import extend

    extend(reference, contigs, reads, **options)


@click.command(cls=CommandWithReads)
@reads_options()
@click.option(
    "--output",
    "-o",
    required=True,
    type=PATH,
    help="The GFA file to write. A name that ends in .gz is compressed.",
)
@click.option("--k", "-k", default=31, show_default=True, help="K-mer length: odd, from 11 to 31.")
@click.option(
    "--min-count",
    type=int,
    help="K-mers seen less often than this are dropped as sequencing errors.  "
    "[default: chosen from the k-mer counts]",
)
@threads_option
@quiet_option
def assemble(reads: list[list[str]], **options: Any) -> None:
    """Assemble short reads into a compacted de Bruijn graph."""
    from haploom.commands.assemble import assemble

    assemble(reads, **options)


@click.command()
@click.argument("gfa", type=PATH)
@click.option(
    "--long-reads",
    required=True,
    multiple=True,
    type=PATH,
    help="Long reads of the same genome, as FASTQ, FASTA or BAM. Repeat the option for each file.",
)
@click.option(
    "--min-length", default=1100, show_default=True, help="Shorter segments are not linked."
)
@click.option("--min-support", default=3, show_default=True, help="A link needs this many reads.")
@results_options
def scaffold(gfa: Path, long_reads: tuple[Path, ...], **options: Any) -> None:
    """Put an assembly graph's segments in order with long reads."""
    from haploom.commands.scaffold import scaffold

    scaffold(gfa, [[path] for path in long_reads], **options)
