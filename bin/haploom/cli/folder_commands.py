"""The commands that take a finished folder: all but those for reads and for drafts."""

from pathlib import Path
from typing import Any, get_args

import click

from haploom.cli.options import PATH, assembly_options, quiet_option, threads_option
from haploom.core.export_formats import Format

_folder = click.argument("folder", type=PATH, metavar="DIR")
_region = click.option(
    "--region",
    metavar="CHR[:FROM-TO]",
    help="Only this part of the reference. Positions count from 1, and both ends are included. "
    "For a haplotype's own coordinates, give SAMPLE#1#CONTIG in place of CHR.",
)
_samples = click.option(
    "--samples",
    multiple=True,
    metavar="NAME,...",
    help="Only these samples, or these haplotypes, named as SAMPLE#1.",
)


@click.command()
@_folder
@assembly_options
def add(folder: Path, assemblies: tuple[Path, ...], **options: Any) -> None:
    """Add assemblies or other builds to a finished build, or take samples out, as a new folder.

    The result is the same as building all the assemblies with the settings of DIR. The files of
    the earlier assemblies are not needed.
    """
    from haploom.commands.add import add

    add(folder, assemblies, **options)


@click.command()
@_folder
@threads_option
@quiet_option
def verify(folder: Path, threads: int | None, quiet: bool) -> None:
    """Check that a build is whole and that its files agree.

    It reads every contig back from the graph and compares it with the input's checksum. Then it
    compares the alignment and both VCFs with the graph.
    """
    from haploom.commands.verify import verify

    verify(folder, threads=threads, quiet=quiet)


@click.command()
@_folder
@click.option(
    "--format",
    required=True,
    type=click.Choice(get_args(Format)),
    help="gfa is the graph as GFA 1.1, gfa1 as 1.0 and gfa2 as 2. "
    "giraffe is a clipped graph without cycles, for vg Giraffe. maf is the multiple alignment, "
    "and fasta the haplotypes. pangenie is a VCF for PanGenie, and sv-vcf one of structural "
    "variants. nested-vcf also has the variants inside insertions and plasmids. "
    "core is an alignment for tree builders, and distances its SNP distances.",
)
@_region
@_samples
@click.option(
    "--core-share",
    type=click.FloatRange(0, 1, min_open=True),
    default=1.0,
    show_default=True,
    help="For core and distances: the share of the genomes that must cover a column.",
)
@click.option(
    "--mask",
    type=PATH,
    metavar="BED",
    help="For core and distances: intervals of the reference to leave out, such as phages.",
)
@click.option(
    "--output",
    "-o",
    required=True,
    type=PATH,
    help="The file to write. A name that ends in .gz is compressed, and - is standard output.",
)
@threads_option
def export(folder: Path, **options: Any) -> None:
    """Write a build, or a region of it, in another format."""
    from haploom.commands.export import export

    export(folder, **options)


@click.command()
@_folder
@click.argument("files", type=PATH, nargs=-1, required=True, metavar="GENES...")
@click.option(
    "--from",
    "source",
    metavar="NAME",
    help="The genome that a GFF3 or BED file is on.  [default: the reference]",
)
@click.option(
    "--output", "-o", required=True, type=PATH, help="The table to write. - is standard output."
)
@click.option(
    "--matrix",
    type=PATH,
    help="Also write which genome has which gene: as Rtab for pyseer, or, if the name ends in "
    ".csv, as Roary's table for Scoary.",
)
@_samples
@click.option(
    "--min-identity",
    type=float,
    default=0.9,
    show_default=True,
    help="The share of a copy's aligned bases that must equal the gene's.",
)
@click.option(
    "--min-coverage",
    type=float,
    default=0.6,
    show_default=True,
    help="The share of the gene that a copy must have.",
)
@click.option(
    "--closest",
    is_flag=True,
    help="Count a copy only for the gene that fits it best, as suits a database of alleles.",
)
@threads_option
@quiet_option
def genes(folder: Path, files: tuple[Path, ...], **options: Any) -> None:
    """Find every copy of some genes in every genome.

    GENES is FASTA, such as a resistance database or a repeat's unit, or else GFF3, GTF or BED on
    one of the genomes. The table has a row for each gene and genome.
    """
    from haploom.commands.genes import genes

    genes(folder, files, **options)


@click.command()
@_folder
@click.argument("file", type=PATH)
@click.option("--from", "source", required=True, metavar="NAME", help="The genome that FILE is on.")
@click.option("--to", "target", required=True, metavar="NAME", help="The genome to move it to.")
@click.option(
    "--output",
    "-o",
    required=True,
    type=PATH,
    help="The file to write, in the format of FILE. - is standard output.",
)
@click.option(
    "--unlifted",
    type=PATH,
    help="Where to list what did not lift, and why.  [default: OUTPUT.unlifted]",
)
@click.option(
    "--identity",
    is_flag=True,
    help="For BED and positions: add a last column with each feature's identity. "
    "GFF3 and GTF always get that as an attribute.",
)
@quiet_option
def lift(folder: Path, file: Path, **options: Any) -> None:
    """Move features or positions from one genome to another.

    FILE is BED, BEDPE, narrowPeak, GFF3, GTF, or a list of positions such as chr1:1000. A genome is
    named as `reference`, as a sample, or as SAMPLE#1 if the sample has several haplotypes.
    """
    from haploom.commands.lift import lift

    lift(folder, file, **options)


@click.command()
@_folder
@_region
@_samples
@click.option("--genes", "--gff", type=PATH, help="A GFF3 file of the reference's genes, to draw.")
@click.option("--output", "-o", required=True, type=PATH, help="A .png, .svg or .pdf file.")
def view(folder: Path, **options: Any) -> None:
    """Draw a locus, with a row for each haplotype.

    Colours show what each haplotype has, on which strand and how many times.
    """
    from haploom.commands.view import view

    view(folder, **options)
