"""The stages that make a finished build an input, and an input's genome the reference.

A build holds each haplotype as chains, which spell it together with the build's reference. So a
*genome* here is a store, NAME.seq, or else NAME.chains with the store of its `former` reference.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from haploom.align.chains.chains_file import ALIGNER_VERSION, Chains
from haploom.core.arrays import Bases, Ints
from haploom.core.bundle import read_bundle
from haploom.core.errors import bad_file
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore, write_store
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.genomes.assembly import genome_stem
from haploom.formats.genomes.reference import store_reference
from haploom.formats.genomes.roles import (
    FormerReference,
    as_haplotype,
    store_as_haplotype,
    store_as_reference,
)
from haploom.formats.sheets.sample_sheets import Assembly
from haploom.results.folder import REFERENCE_FASTA, RESTORE, Folder, chains_member, pairwise_member
from haploom.stages.choosing.centrality import write_sketch
from haploom.stages.choosing.labels import EarlierBuild, Label, digest_of
from haploom.stages.excerpts import divide_reference


class _Contigs(NamedTuple):
    names: list[str]
    lengths: Ints
    bases: Iterator[Bases]


def unpack_build(build: Path, assembly: Assembly, folder: Path, name: str) -> list[Path]:
    """Write a build's genomes into `folder`, and return their files. Its reference is the first.

    `name` is the user's name for the build.
    """
    if assembly.sample is not None or assembly.haplotype is not None or assembly.reads:
        remedy = "In its row of the sheet, fill in only the column fasta"
        raise bad_file(name, "this is a build, whose genomes have their names already", remedy)
    earlier = Folder.open(build)
    with scratch_folder(folder) as scratch:
        restore_reference(earlier, scratch / "reference")
        reference = SequenceStore.open(scratch / "reference")
        origin = describe_build(earlier, name, reference)
        meta, names = as_haplotype(reference.reference_meta, origin.reference_name)
        paths = [folder / f"{genome_stem(assembly, meta, 0)}.seq"]
        store_as_haplotype(reference, origin.reference_name, paths[0])
    label = Label.of(paths[0], meta, names, reference.sha256)
    replace(label, build=origin, is_reference=True).write(folder)

    # Any chains spell the contigs, but only the pairwise ones give the MSA of a fresh build.
    member_of = pairwise_member if origin.has_current_chains else chains_member
    for number, (sample, haplotype) in enumerate(earlier.haplotypes):
        stem = genome_stem(assembly, replace(meta, sample=sample, haplotype=haplotype), number + 1)
        paths.append(earlier.extract(member_of(number), folder / f"{stem}.chains"))
        chains = Chains.open(paths[-1])
        label = Label.of(paths[-1], chains.meta, chains.contig_names(), chains.contig_digests())
        replace(label, build=origin).write(folder)
    return paths


def describe_build(earlier: Folder, name: str, reference: SequenceStore) -> EarlierBuild:
    return EarlierBuild(
        name,
        earlier.settings.model_dump(),
        digest_of(reference.sha256),
        has_current_chains=earlier.summary.aligner_version == ALIGNER_VERSION,
        has_library=earlier.summary.repeat_library is not None,
    )


def restore_reference(earlier: Folder, store: Path) -> None:
    """Store a finished folder's reference again."""
    fasta = earlier.file(REFERENCE_FASTA)
    described = earlier.reference
    store_reference(fasta, store, described)
    restored = SequenceStore.open(store)
    if (restored.names, restored.reference_meta.md5) != (described.names, described.md5):
        raise bad_file(fasta, "this is not the reference that the folder was built on", RESTORE)


def restore_haplotype(genome: Path, former: Path, folder: Path) -> Path:
    """Spell a haplotype's contigs from its chains, and return their store."""
    contigs = _contigs_of(genome, former)
    records = zip(contigs.names, ([bases.data] for bases in contigs.bases), strict=True)
    output = folder / f"{genome.stem}r.seq"
    write_store(output, records, Chains.open(genome).meta)
    return output


def sketch_genomes(haplotypes: Sequence[Path], folder: Path, former: Path | None = None) -> None:
    """Write NAME.sketch for each genome, by which `--reference auto` chooses."""
    for genome in haplotypes:
        contigs = _contigs_of(genome, former)
        write_sketch(folder / f"{genome.stem}.sketch", contigs.bases, int(contigs.lengths.sum()))


def adopt_reference(
    genome: Path,
    store: Path,
    settings: Settings,
    former: Path | None = None,
    excerpts: bool = False,
) -> list[tuple[int, int]]:
    """Store one of the inputs' genomes as the reference, and return its divisions."""
    contigs = _contigs_of(genome, former)
    meta = read_bundle(genome).meta_as(FormerReference)
    store_as_reference(meta, contigs.names, contigs.bases, settings.reference_name, store)
    return divide_reference(store, excerpts)


def _contigs_of(genome: Path, former: Path | None) -> _Contigs:
    if former is None or genome.suffix == ".seq":
        store = SequenceStore.open(genome)
        return _Contigs(store.names, store.lengths, map(store.sequence, range(len(store))))
    ref = SequenceStore.open(former).bases
    chains = Chains.open(genome)
    spelled = (chains.spell_contig(ref, contig) for contig in range(len(chains.contig_lengths)))
    return _Contigs(chains.contig_names(), chains.contig_lengths, spelled)
