"""The command `genes`: the copies of some genes in every genome of a build."""

import os
from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from pathlib import Path

from haploom.arguments.input_paths import AnyPath
from haploom.arguments.output_paths import require_outputs
from haploom.core.errors import UsageError, bad_file, some_of
from haploom.core.ordered_threads import results_in_order
from haploom.formats.files.output_files import write_text
from haploom.gene_copies import gene_list
from haploom.gene_copies.gene_list import Probed
from haploom.gene_copies.gene_rows import HEADER, GeneTable
from haploom.gene_copies.gene_search import Copies, Limits, find_copies, targets_of
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, Genome, choose_genomes, find_genome, genomes_of
from haploom.results.spelling import Speller
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter

# Chance would give copies of a shorter gene.
_MIN_GENE_LENGTH = 20
# The seeds of so many bases take about 4 GB.
_MAX_TOTAL_LENGTH = 200_000_000
# Below this, the seeds and the scores miss many copies.
_LOWEST_IDENTITY = 0.75


def genes(
    folder: AnyPath,
    files: AnyPath | Sequence[AnyPath],
    *,
    output: AnyPath,
    source: str | None = None,
    matrix: AnyPath | None = None,
    samples: str | Sequence[str] | None = None,
    min_identity: float = 0.9,
    min_coverage: float = 0.6,
    closest: bool = False,
    threads: int | None = None,
    quiet: bool = False,
) -> dict[str, int]:
    """Write a table of the copies that each genome of a build has of each gene in `files`.

    The genes are FASTA, or GFF3 or BED on the genome `source`, which by default is the reference.
    `matrix` is a file for their presence, as Rtab or, if it ends in .csv, as Roary's table. With
    `closest`, a copy counts only for the gene that fits it best.

    Returns the numbers of the `genes`, of the `genomes`, and of the genes that were `found`.
    """
    built = Folder.open(Path(folder))
    paths = [Path(own) for own in ([files] if isinstance(files, str | os.PathLike) else files)]
    if not _LOWEST_IDENTITY <= min_identity <= 1:
        raise UsageError(
            f"--min-identity {min_identity}: give a share from {_LOWEST_IDENTITY} to 1."
        )
    if not 0 < min_coverage <= 1:
        raise UsageError(f"--min-coverage {min_coverage}: not a share. Give one such as 0.6.")
    require_outputs([Path(output), Path(matrix) if matrix else None], paths, built)
    genomes = choose_genomes(built, samples)
    reporter = Reporter(quiet)
    speller = Speller(built)
    wanted = _read_genes(built, speller, paths, source, reporter)

    compile_for("genes", threads, reporter)
    limits = Limits(min_identity, min_coverage)
    exons = [gene.coding.exons if gene.coding else [] for gene in wanted]
    targets = targets_of([gene.bases for gene in wanted], speller.reference.bases, limits, exons)
    table = GeneTable(wanted, closest)

    def search(genome: Genome) -> tuple[str, list[str], Copies]:
        names, contigs = speller.genome(genome.number)
        return genome.label, names, find_copies(targets, contigs)

    def texts() -> Iterator[bytes]:
        yield HEADER
        with reporter.stage("Search genomes", len(genomes), 0) as advance:
            for found in results_in_order(
                (partial(search, own) for own in genomes), cores(threads)
            ):
                yield table.rows(*found)
                advance()

    write_text(Path(output), texts())
    if matrix:
        is_csv = ".csv" in Path(str(matrix).lower()).suffixes[-2:]
        write_text(Path(matrix), table.roary_text() if is_csv else table.rtab_text())
    is_present = table.counts > 0
    found, everywhere = int(is_present.any(axis=1).sum()), int(is_present.all(axis=1).sum())
    reporter.say(
        f"Found {found:,} of {len(wanted):,} genes, and {everywhere:,} of them in every genome."
    )
    return {"genes": len(wanted), "genomes": len(genomes), "found": found}


def _read_genes(
    built: Folder, speller: Speller, paths: list[Path], source: str | None, reporter: Reporter
) -> list[Probed]:
    if not paths:
        raise UsageError("give a file of genes, as FASTA, GFF3 or BED. See --help.")
    genome = find_genome(built, source, "--from") if source else genomes_of(built)[0]
    spell = lru_cache(1)(partial(speller.contig, genome.number))
    read, too_short, total = [], [], 0
    for path in paths:
        if gene_list.holds_sequences(path):
            own = gene_list.genes_as_sequences(path)
        else:
            own = gene_list.genes_on_genome(path, Contigs(built, genome), spell)
        for gene in own:
            total += len(gene.bases)
            if total > _MAX_TOTAL_LENGTH:
                cause = f"the genes have over {_MAX_TOTAL_LENGTH:,} bases"
                raise bad_file(path, cause, "Give fewer at a time")
            if len(gene.bases) < _MIN_GENE_LENGTH:
                too_short.append(gene.name)
            else:
                read.append(gene)
    if not read:
        cause = f"no gene has {_MIN_GENE_LENGTH} bases or more"
        raise bad_file(paths[0], cause, "Give longer sequences")
    if too_short:
        reporter.warn(f"Genes under {_MIN_GENE_LENGTH} bases are left out: {some_of(too_short)}.")
    return gene_list.distinct_genes(read)
