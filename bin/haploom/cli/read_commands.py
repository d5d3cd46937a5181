"""The commands that bring reads to a graph."""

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

_reference_name = click.option(
    "--reference-name",
    metavar="NAME",
    help="Which sample or path of a GFA file is the reference.  "
    "[default: the one in the header's RS tag, or else the first]",
)
_region = click.option(
    "--region",
    multiple=True,
    metavar="NAME[:FROM-TO]",
    help="Of an indexed BAM or CRAM file, take only the reads in this region of its own genome, "
    "and the unmapped ones. Repeat the option for each region.",
)


@click.command("map", cls=CommandWithReads)
@click.argument("target", type=PATH, metavar="DIR|GFA")
@click.argument("first", type=PATH, required=False, metavar="[READS]")
@click.argument("mates", type=PATH, required=False, metavar="[READS2]")
@reads_options(required=False)
@_region
@click.option(
    "--output",
    "-o",
    required=True,
    type=PATH,
    help="The GAF file to write. A name that ends in .gz is compressed, and - is standard output. "
    "A name that ends in .sam, .bam or .cram gives that format, on the reference.",
)
@click.option(
    "--graph",
    type=click.Choice(["full", "sv"]),
    default="full",
    show_default=True,
    help="Which graph of a build to map to: all variation, or structural variants only.",
)
@click.option(
    "--coordinates",
    type=click.Choice(["segment", "stable"]),
    default="segment",
    show_default=True,
    help="Write each alignment's path as graph segments, or as intervals of the input sequences.",
)
@click.option(
    "--surject",
    is_flag=True,
    help="Also project the alignments on the reference, as sorted BAM beside the GAF file.",
)
@click.option(
    "--sample",
    help="The sample of the read groups. Of a BAM or CRAM file with several samples, only its "
    "reads are taken.  [default: the first file's name]",
)
@_reference_name
@click.option("--index", type=PATH, help="Where to keep the index.  [default: beside the graph]")
@threads_option
@quiet_option
def map_(
    target: Path, first: Path | None, mates: Path | None, reads: list[list[str]], **options: Any
) -> None:
    """Map long reads, contigs or paired short reads to a graph."""
    from haploom.commands.map import map_reads

    if not first and not reads:
        raise click.UsageError("Missing argument 'READS'.")
    map_reads(target, [[path for path in (first, mates) if path], *reads], **options)


@click.command(cls=CommandWithReads)
@click.argument("folder", type=PATH, metavar="DIR")
@reads_options(required=False)
@_region
@click.option("--sample", help="The name in the VCF of the sample that --reads are from.")
@click.option(
    "--input",
    "sheet",
    type=PATH,
    help="In place of --reads and --sample: a sheet (CSV) with the columns sample, fastq_1 and "
    "fastq_2, and if need be ploidy and haploid. All its samples go into one VCF.",
)
@click.option(
    "--ploidy",
    type=click.IntRange(1, 2),
    default=2,
    show_default=True,
    help="Use 1 for bacteria and other haploids.",
)
@click.option(
    "--haploid",
    metavar="NAME,...|BED",
    help="The sequences or intervals (NAME:FROM-TO) that a diploid has once, such as a male's X.",
)
@click.option(
    "--decoy",
    type=PATH,
    metavar="GENOME",
    help="If the graph is of one locus: the rest of the genome, or all of it, as FASTA. "
    "Reads that fit there better are left out.",
)
@click.option(
    "--primers",
    type=PATH,
    metavar="BED",
    help="For amplicons: the places of the primers on the reference. Their bases are not counted.",
)
@click.option(
    "--nested",
    is_flag=True,
    help="Also call the variants inside known insertions and plasmids, as X.nested.vcf.gz beside "
    "X.vcf.gz.",
)
@click.option(
    "--consensus",
    type=PATH,
    metavar="FOLDER",
    help="Write each sample's haplotypes there as FASTA, with N where the reads do not decide.",
)
@click.option(
    "--loci",
    type=PATH,
    metavar="BED",
    help="Write a table beside the VCF, with the closest known haplotypes at each of these loci.",
)
@click.option(
    "--output",
    "-o",
    required=True,
    type=PATH,
    help="The VCF file to write. A name that ends in .gz is compressed and indexed.",
)
@threads_option
@quiet_option
def genotype(folder: Path, reads: list[list[str]], **options: Any) -> None:
    """Genotype a sample or a cohort from reads.

    It calls the alleles that the graph in DIR has, and new ones that only the reads show.
    """
    from haploom.commands.genotype import genotype

    genotype(folder, reads, **options)


@click.command(cls=CommandWithReads)
@click.argument("target", type=PATH, metavar="DIR|GFA")
@reads_options()
@click.option("--calls", type=PATH, help="A VCF of the sample's calls, to compare with --truth.")
@click.option(
    "--truth",
    type=PATH,
    multiple=True,
    help="The sample's own assembly. Repeat the option for each file.",
)
@click.option("--sample", help="Whose reads to take of a BAM or CRAM file with several samples.")
@_reference_name
@results_options
def evaluate(target: Path, reads: list[list[str]], **options: Any) -> None:
    """Measure how well a sample's reads fit a graph.

    For comparison, the reads are also mapped to the reference alone, to the haplotypes as separate
    sequences, and to a graph with its variants in wrong places.
    """
    from haploom.commands.evaluate import evaluate

    evaluate(target, reads, **options)
