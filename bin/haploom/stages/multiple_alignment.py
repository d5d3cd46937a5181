"""The stages from the pairwise chains to each shard's MSA, VCF lines and graph.

A *shard* is an interval of the reference that one task works on (`msa/windows.py`).
"""

from collections.abc import Sequence
from pathlib import Path

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Text
from haploom.core.bundle import Bundle
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.core.zstandard import zstd
from haploom.graph.shard_graph import shard_graph
from haploom.msa.settling import SettledRows
from haploom.msa.shard_alignment import assemble_shard
from haploom.msa.shard_file import read_shard, write_shard
from haploom.msa.shard_msa import Haplotype, ShardMsa
from haploom.msa.windows import select_shards
from haploom.results.folder import VCF_KINDS
from haploom.stages.excerpts import write_outline
from haploom.stages.haplotype_order import sorted_paths
from haploom.stages.parts import ShardNotes
from haploom.variants.simple import simple_records
from haploom.variants.universal import universal_records
from haploom.variants.vcf_writer import vcf_lines


def select_windows(
    reference: Path,
    chains: Sequence[Path],
    division: tuple[int, int],
    folder: Path,
    settings: Settings,
) -> list[list[Path]]:
    """Cut a division into shards of windows, and return the shards' files, section by section.

    A file's name has the start of its section, and then its own.
    """
    store = SequenceStore.open(reference)
    ordered = sorted_paths(chains)
    sections = []
    for shards in select_shards(store, map(Chains.open, ordered), division, settings):
        paths = [folder / f"{shards[0].start:012d}-{shard.start:012d}.shard" for shard in shards]
        for path, shard in zip(paths, shards, strict=True):
            write_shard(path, shard, store, map(Chains.open, ordered))
        sections.append(paths)
    return sections


def assemble_msa(shard: Path, folder: Path, settings: Settings) -> None:
    """Write a shard's multiple alignment, its lines of both VCFs and its part of the graph."""
    store = SequenceStore.open(shard)
    name = folder / shard.name
    msa = assemble_shard(store.bases, ShardMsa.open(shard), read_shard(shard).bounds, settings)
    msa.as_bundle().write(name.with_suffix(".msa"))
    _write_vcf_lines(name.with_suffix(".vcfs"), store, msa, settings)
    shard_graph(store, msa).write(name.with_suffix(".graph"))


def settle_chains(
    reference: Path,
    chains: Sequence[Path],
    msas: Sequence[Path],
    folder: Path,
    excerpts: bool = False,
) -> list[Path]:
    """Write the chains that some haplotypes have in the MSA. `msas` are all shards', in order."""
    ref = SequenceStore.open(reference).bases
    rows = SettledRows(msas)
    paths = [folder / f"{path.name}.settled" for path in chains]
    for source, path in zip(chains, paths, strict=True):
        pairwise = Chains.open(source)
        pairwise.write_changed(path, ref, rows.of(Haplotype.of(pairwise)))
        if excerpts:
            write_outline(path)
    return paths


def _write_vcf_lines(output: Path, store: SequenceStore, msa: ShardMsa, settings: Settings) -> None:
    simple = simple_records(store.bases, msa)
    universal, dropped_contigs = universal_records(store.bases, msa, settings)
    figures = {
        kind: {"records": len(records.starts), "alleles": int(records.first_alts[-1])}
        for kind, records in zip(VCF_KINDS, (simple, universal), strict=True)
    }
    figures["universal"]["contigs_turned_away"] = dropped_contigs
    notes = Bundle(unparsed(ShardNotes(figures)), {})
    for kind, records in zip(VCF_KINDS, (simple, universal), strict=True):
        texts = (
            vcf_lines(store, batch, msa.haplotypes, tag_svs=records is simple)
            for batch in records.batches()
        )
        notes |= Bundle({}, Texts.of(map(_packed, texts)).as_arrays(kind))
    notes.write(output)


def _packed(lines: Text) -> bytes:
    """Compress lines for their way to another task. They are mostly genotypes, and shrink well."""
    return zstd.compress(lines.data, level=1)
