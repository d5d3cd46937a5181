"""The stages of a build, from reading the input to each shard's VCF lines and graph.

Each stage reads files and writes files, so that both drivers can call it. A *store* is a file of
checked sequences (`formats/store.py`). A *shard* is an interval of the reference that one task
works on (`msa/windows.py`). `local.py` lists the stages that come after these.
"""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np

from haploom.align.bwa import bwa_diagonals, index_with_bwa
from haploom.align.chains import Chains, write_chains
from haploom.align.diagonals import AnchorAligner
from haploom.align.diagonals_file import read_diagonals, write_diagonals
from haploom.align.haplotype import chain_haplotype, parts_of
from haploom.align.index import KmerIndex
from haploom.arrays import Text
from haploom.errors import bad_file
from haploom.formats.assembly import store_haplotypes
from haploom.formats.bundle import read_bundle, write_bundle
from haploom.formats.fasta import fasta_records, without_ambiguity
from haploom.formats.inputs import require_file, zstd
from haploom.formats.reference import store_reference, write_reference_fasta
from haploom.formats.scratch import scratch_folder
from haploom.formats.sheet import Assembly
from haploom.formats.store import SequenceStore, write_store
from haploom.graph.joining import Owner
from haploom.graph.shard_graph import shard_graph
from haploom.msa.assemble import assemble_shard
from haploom.msa.settling import SettledRows
from haploom.msa.shard_file import read_shard, write_shard
from haploom.msa.shard_msa import Haplotype, ShardMsa
from haploom.msa.windows import plan_regions, select_shards
from haploom.results.folder import REFERENCE_FASTA, RESTORE, Folder
from haploom.results.warnings import build_warnings, input_warnings
from haploom.settings import Settings
from haploom.variants.simple import simple_records
from haploom.variants.universal import universal_records
from haploom.variants.vcf import vcf_lines
from haploom.workflow.inputs import require_distinct, require_no_warnings

VCF_KINDS = ("simple", "universal")


def prepare_reference(fasta: Path, store: Path, name: str | None = None) -> list[tuple[int, int]]:
    """Store the reference, and return the regions to call `select_windows` with."""
    store_reference(fasta, store, _source(fasta, name))
    return plan_regions(SequenceStore.open(store))


def restore_reference(folder: Folder, store: Path) -> list[tuple[int, int]]:
    """Store a finished folder's reference again, and return its regions."""
    fasta = folder.file(REFERENCE_FASTA)
    described = folder.reference
    kept = "file", "file_sha256", "warnings", "given_names"
    meta = {key: own for key, own in described.items() if key in kept}
    store_reference(fasta, store, meta, as_stored=True)
    restored = SequenceStore.open(store)
    if (restored.names, restored.meta["md5"]) != (described["names"], described["md5"]):
        raise bad_file(fasta, "this is not the reference that the folder was built on", RESTORE)
    return plan_regions(restored)


def restore_haplotype(reference: Path, chains: Path, output: Path) -> Path:
    """Spell a haplotype's contigs from its chains, and store them in `output`."""
    ref = SequenceStore.open(reference).bases
    haplotype = Chains.open(chains)
    records = (
        (name, [haplotype.spell_contig(ref, contig).data])
        for contig, name in enumerate(haplotype.contig_names())
    )
    write_store(output, records, haplotype.meta)
    return output


def prepare_library(fasta: Path, output: Path, name: str | None = None) -> None:
    """Store a library of repeats."""
    store_plain_fasta(fasta, output, _source(fasta, name))


def store_plain_fasta(fasta: Path, output: Path, meta: dict[str, object]) -> None:
    """Store a file's sequences as they are named, with every ambiguous base as N."""
    records = ((name, map(without_ambiguity, blocks)) for name, blocks in fasta_records(fasta))
    write_store(output, records, meta)


def index_reference(reference: Path, index: Path, settings: Settings, threads: int) -> None:
    """Fill the folder `index` with the reference's k-mers, and with bwa's index if it is used."""
    store = SequenceStore.open(reference)
    index.mkdir(exist_ok=True)
    if settings.aligner == "bwa":
        with scratch_folder(index) as folder:
            write_reference_fasta(store, folder / REFERENCE_FASTA)
            index_with_bwa(folder / REFERENCE_FASTA, index / "bwa")
    with ThreadPoolExecutor(threads) as pool:
        KmerIndex.build(store.bases, threads=pool).write(index / "kmers")


def prepare_assembly(fasta: Path, assembly: Assembly, folder: Path) -> list[Path]:
    """Store each haplotype of an assembly in `folder`, and return the stores."""
    return store_haplotypes(
        fasta, assembly, folder, _source(fasta, PureWindowsPath(assembly.fasta).name)
    )


def check_haplotypes(haplotypes: Sequence[Path], settings: Settings, strict: bool = False) -> None:
    """Refuse two haplotypes of one name, and if `strict`, input that would get a warning."""
    metas = [read_bundle(path).meta for path in haplotypes]
    require_distinct(metas, settings.reference_name)
    if strict:
        require_no_warnings(input_warnings({}, metas))


def check_alignments(reference: Path, chains: Sequence[Path], known: Sequence[str] = ()) -> None:
    """Refuse a build that would end with other warnings than the `known` ones."""
    warnings = build_warnings(SequenceStore.open(reference).meta, in_order(chains))
    require_no_warnings([warning for warning in warnings if warning not in known])


def align_contigs(
    reference: Path, index: Path, haplotype: Path, output: Path, settings: Settings, threads: int
) -> None:
    """Find the local alignments (diagonals) of a haplotype's contigs."""
    store = SequenceStore.open(reference)
    parts = parts_of(SequenceStore.open(haplotype))
    if settings.aligner == "bwa":
        write_diagonals(output, bwa_diagonals(store, index / "bwa", parts, threads))
        return
    with ThreadPoolExecutor(threads) as pool:
        aligner = AnchorAligner(store, KmerIndex.open(index / "kmers"), pool)
        write_diagonals(output, [aligner.diagonals(part) for part in parts])


def chain_alignments(
    reference: Path, index: Path, haplotype: Path, diagonals: Path, output: Path, settings: Settings
) -> None:
    """Join a haplotype's local alignments into chains."""
    store = SequenceStore.open(reference)
    contigs = SequenceStore.open(haplotype)
    aligner = AnchorAligner(store, KmerIndex.open(index / "kmers"))
    in_repeats = settings.aligner == "anchors"
    found = read_diagonals(diagonals)
    write_chains(
        output, contigs, chain_haplotype(aligner, parts_of(contigs), found, settings, in_repeats)
    )


def select_windows(
    reference: Path,
    chains: Sequence[Path],
    region: tuple[int, int],
    folder: Path,
    settings: Settings,
) -> list[list[Path]]:
    """Cut a region into shards of windows, and return the shards' files, section by section.

    A file's name has the start of its section, and then its own.
    """
    store = SequenceStore.open(reference)
    ordered = sorted_paths(chains)
    sections = []
    for shards in select_shards(store, map(Chains.open, ordered), region, settings):
        paths = [folder / f"{shards[0].start:012d}-{shard.start:012d}.shard" for shard in shards]
        for path, shard in zip(paths, shards, strict=True):
            write_shard(path, shard, store, map(Chains.open, ordered))
        sections.append(paths)
    return sections


def convert_shard(shard: Path, folder: Path, settings: Settings) -> None:
    """Write a shard's multiple alignment, its lines of both VCFs and its part of the graph."""
    store = SequenceStore.open(shard)
    name = folder / shard.name
    msa = assemble_shard(store.bases, ShardMsa.open(shard), read_shard(shard).bounds, settings)
    msa.as_bundle().write(name.with_suffix(".msa"))
    _write_vcf_lines(name.with_suffix(".vcfs"), store, msa, settings)
    shard_graph(store, msa).write(name.with_suffix(".graph"))


def settle_chains(
    reference: Path, chains: Sequence[Path], msas: Sequence[Path], folder: Path
) -> list[Path]:
    """Write the chains that some haplotypes have in the MSA. `msas` are all shards', in order."""
    ref = SequenceStore.open(reference).bases
    rows = SettledRows(msas)
    paths = [folder / f"{path.name}.settled" for path in chains]
    for source, path in zip(chains, paths, strict=True):
        pairwise = Chains.open(source)
        pairwise.write_changed(path, ref, rows.of(Haplotype.of(pairwise)))
    return paths


def _write_vcf_lines(output: Path, store: SequenceStore, msa: ShardMsa, settings: Settings) -> None:
    simple = simple_records(store.bases, msa)
    universal, dropped_contigs = universal_records(store.bases, msa, settings)
    figures = {
        kind: {"records": len(records.starts), "alleles": int(records.first_alts[-1])}
        for kind, records in zip(VCF_KINDS, (simple, universal), strict=True)
    }
    figures["universal"]["contigs_turned_away"] = dropped_contigs
    write_bundle(
        output,
        {"figures": figures},
        simple=_packed(vcf_lines(store, simple, msa.haplotypes, tag_svs=True)),
        universal=_packed(vcf_lines(store, universal, msa.haplotypes, tag_svs=False)),
    )


def in_order(chains: Sequence[Path]) -> Iterator[Chains]:
    """Open the haplotypes' chains one after another, in the order of their names."""
    return map(Chains.open, sorted_paths(chains))


def sorted_paths(chains: Sequence[Path]) -> list[Path]:
    """Sort by sample and haplotype, so that the input's order cannot show in the output."""
    return sorted(chains, key=lambda path: Haplotype.of(Chains.open(path)))


def owners_of(paths: Sequence[Path]) -> list[Owner]:
    return [Owner(Haplotype.of(chains), chains.contig_names()) for chains in in_order(paths)]


def _packed(lines: Text) -> Text:
    """Compress lines for their way to another task. They are mostly genotypes, and shrink well."""
    return np.frombuffer(zstd.compress(lines.data, level=1), np.uint8)


def _source(path: Path, name: str | None) -> dict[str, Any]:
    """A file's name and checksum. `name` is the user's name for a file that Nextflow renamed."""
    require_file(path)
    with path.open("rb") as file:
        return {
            "file": name or path.name,
            "file_sha256": hashlib.file_digest(file, "sha256").hexdigest(),
        }
