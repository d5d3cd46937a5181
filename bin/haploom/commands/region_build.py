"""A small build of a region that the reference lacks, such as a part of a plasmid.

The region takes the place of the reference, and what each genome has of it is aligned to that. So
every export and picture works there as on the reference. The contigs keep their lengths, with N for
all that is left out, so that positions stay true.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr
from io import StringIO
from typing import NamedTuple

import numpy as np

from haploom.core.arrays import Bases, Interval
from haploom.core.bases import N
from haploom.core.errors import UsageError
from haploom.core.names import ContigName, written
from haploom.exporting.nested_names import allowed_name
from haploom.exporting.region_lookup import OffReference, Region, off_reference
from haploom.exporting.selection import Selection
from haploom.formats.files.output_files import write_text
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.genomes.fasta import fasta_text
from haploom.results.folder import Folder
from haploom.results.genomes import Genome, choose_genomes, genomes_of
from haploom.runtime.compiling import compile_for
from haploom.runtime.progress import Reporter

_MAX_LENGTH = 10_000_000
# The name of the small build's reference.
_REGION = "region"


class _Sequences(NamedTuple):
    name: str
    bases: Bases
    interval: Interval
    # What the genomes have of that interval: each one's contigs, by their names.
    contigs: Iterator[tuple[Genome, str, Bases]]


@contextmanager
def selected(
    folder: Folder, region: str | None, samples: str | Sequence[str] | None
) -> Iterator[tuple[Folder, Selection]]:
    """Give a build and the part of it that `--region` and `--samples` mean."""
    place = off_reference(folder, region) if region else None
    if place is None:
        yield folder, Selection.of(folder, region, samples)
        return
    # What follows is slow to import, and seldom needed.
    from haploom.commands.build import build

    reporter = Reporter(quiet=False)
    compile_for("build", None, reporter)
    genomes = choose_genomes(folder, samples)
    found = (_inserted if place.genome is None else _unplaced)(folder, place, genomes)
    reference_name = _REGION
    while any(written(own.sample) == reference_name for own in genomes):
        reference_name += "_"
    settings = folder.settings.model_copy(update={"reference_name": reference_name})
    with scratch_folder() as scratch:
        reference, assemblies = scratch / "region.fa", scratch / "genomes.fa"
        write_text(reference, fasta_text([(found.name, found.bases)]))
        write_text(assemblies, fasta_text(_named(found.contigs)))
        if not assemblies.stat().st_size:
            raise UsageError(f"--region {region}: none of the --samples has it. Name others.")
        with redirect_stderr(StringIO()):  # Its warnings would be about the N that were put in.
            build(reference, [assemblies], outdir=scratch / "out", settings=settings, threads=1)
        small = Folder.open(scratch / "out")
        _, *haplotypes = genomes_of(small)
        reporter.say(f"The reference lacks this region. Genomes that have it: {len(haplotypes):,}.")
        yield small, Selection(Region(small.reference.names[0], *found.interval), haplotypes)


def _named(contigs: Iterator[tuple[Genome, str, Bases]]) -> Iterator[tuple[str, Bases]]:
    for genome, contig, bases in contigs:
        # The reference is haplotype 0, and no assembly can be.
        yield str(ContigName(written(genome.sample), genome.haplotype or 1, contig)), bases


def _masked(bases: Bases, kept: Sequence[Interval]) -> Bases:
    masked = np.full(len(bases), N, np.uint8)
    for start, end in kept:
        masked[start:end] = bases[start:end]
    return masked


def _unplaced(folder: Folder, place: OffReference, genomes: Sequence[Genome]) -> _Sequences:
    from haploom.gene_copies.best_places import RegionSearch
    from haploom.results.spelling import Speller

    assert place.genome is not None
    speller = Speller(folder)
    names, _ = speller.genome(place.genome.number)
    bases = speller.contig(place.genome.number, place.contig)
    start, end = place.interval(len(bases))
    if len(bases) < folder.settings.min_chain_score:
        raise UsageError(
            f"--region {place.text}: its contig is too short to be aligned. Choose another."
        )
    if end - start > _MAX_LENGTH:
        raise UsageError(
            f"--region {place.text}: the reference lacks it, and such a region may have at most "
            f"{_MAX_LENGTH:,} bases. Choose a part of it."
        )
    compile_for("genes", None, Reporter(quiet=False))
    search = RegionSearch(bases, (start, end), speller.reference.bases)

    def contigs() -> Iterator[tuple[Genome, str, Bases]]:
        for genome in genomes:
            own_names, own_contigs = speller.genome(genome.number)
            is_source = genome == place.genome
            places = (
                {place.contig: [search.flanked]} if is_source else search.best_places(own_contigs)
            )
            for contig, intervals in sorted(places.items()):
                masked = _masked(speller.contig(genome.number, contig), intervals)
                yield genome, own_names[contig].split("#")[-1], masked

    name = folder.naming.written(ContigName(*place.genome[:2], names[place.contig]))
    return _Sequences(
        allowed_name(str(name)), _masked(bases, [search.flanked]), (start, end), contigs()
    )


def _inserted(folder: Folder, place: OffReference, genomes: Sequence[Genome]) -> _Sequences:
    """Take the alleles of an insertion's carriers, and no copy from another locus."""
    from haploom.nesting.insertions import insertion_named

    _, *haplotypes = genomes_of(folder)
    contig = insertion_named(folder, place.given.name)
    if contig is None:
        raise UsageError(
            f"--region {place.text}: no such insertion. Take its name from nested-vcf."
        )
    alleles = (
        (haplotypes[number], contig.name, contig.spelled(carried))
        for number, (carried,) in sorted(contig.carried.items())
        if haplotypes[number] in genomes
    )
    return _Sequences(contig.name, contig.bases, place.interval(len(contig.bases)), alleles)
