"""The stages of a build, from reading the input to each shard's VCF lines and graph.

Each stage reads files and writes files, so that both drivers can call it. A *store* is a file of
checked sequences (`formats/store.py`). A *shard* is an interval of the reference that one task
works on (`msa/windows.py`). `graph_stages.py` and `gather.py` have those that join the shards.
"""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from haploom.align.bwa import bwa_diagonals, index_with_bwa
from haploom.align.chains import Chains, write_chains
from haploom.align.diagonals import AnchorAligner
from haploom.align.diagonals_file import read_diagonals, write_diagonals
from haploom.align.haplotype import chain_haplotype, parts_of
from haploom.align.index import KmerIndex
from haploom.errors import bad_file
from haploom.formats.assembly import store_haplotypes
from haploom.formats.bundle import read_bundle, write_bundle
from haploom.formats.fasta import fasta_records, without_ambiguity
from haploom.formats.inputs import require_file
from haploom.formats.reference import store_reference, write_reference_fasta
from haploom.formats.sheet import Assembly
from haploom.formats.store import SequenceStore, write_store
from haploom.graph.shard_graph import shard_graph
from haploom.msa.assemble import assemble_shard
from haploom.msa.shard_msa import Haplotype, ShardMsa
from haploom.msa.windows import Shard, plan_regions, select_shards
from haploom.results.folder import REFERENCE_FASTA, RESTORE, Folder
from haploom.settings import Settings
from haploom.variants.simple import simple_records
from haploom.variants.universal import universal_records
from haploom.variants.vcf import vcf_lines
from haploom.workflow.inputs import require_distinct

VCF_KINDS = ("simple", "universal")


def prepare_reference(fasta: Path, store: Path, name: str | None = None) -> list[tuple[int, int]]:
    """Store the reference, and return the regions to call `select_windows` with."""
    store_reference(fasta, store, _source(fasta, name))
    return plan_regions(SequenceStore.open(store))


def restore_reference(folder: Folder, store: Path) -> list[tuple[int, int]]:
    """Store a finished folder's reference again, and return its regions."""
    fasta = folder.file(REFERENCE_FASTA)
    described = folder.reference
    store_reference(fasta, store, {key: described[key] for key in ("file", "file_sha256")})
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
        with TemporaryDirectory(dir=index) as folder:
            write_reference_fasta(store, Path(folder, REFERENCE_FASTA))
            index_with_bwa(Path(folder, REFERENCE_FASTA), index / "bwa")
    with ThreadPoolExecutor(threads) as pool:
        KmerIndex.build(store.bases, threads=pool).write(index / "kmers")


def prepare_assembly(fasta: Path, assembly: Assembly, folder: Path) -> list[Path]:
    """Store each haplotype of an assembly in `folder`, and return the stores."""
    return store_haplotypes(
        fasta, assembly, folder, _source(fasta, PureWindowsPath(assembly.fasta).name)
    )


def check_haplotypes(haplotypes: Sequence[Path], settings: Settings) -> None:
    """Refuse two haplotypes of one name."""
    require_distinct([read_bundle(path).meta for path in haplotypes], settings.reference_name)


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
    table, edits = chain_haplotype(aligner, parts_of(contigs), read_diagonals(diagonals), settings)
    write_chains(output, contigs, table, edits)


def select_windows(
    reference: Path,
    chains: Sequence[Path],
    region: tuple[int, int],
    folder: Path,
    settings: Settings,
) -> list[Path]:
    """Cut a region into shards of windows, and return a file for each shard."""
    paths = []
    for shard in select_shards(SequenceStore.open(reference), in_order(chains), region, settings):
        paths.append(folder / f"{shard.start:012d}.shard")
        shard.write(paths[-1])
    return paths


def assemble_msa(
    reference: Path, chains: Sequence[Path], shard: Path, output: Path, settings: Settings
) -> None:
    """Make the multiple alignment of one shard."""
    ref = SequenceStore.open(reference).bases
    assemble_shard(ref, in_order(chains), Shard.read(shard), settings).write(output)


def msa_to_vcf(reference: Path, msa: Path, output: Path, settings: Settings) -> None:
    """Convert a shard's multiple alignment to the lines of both VCFs."""
    store = SequenceStore.open(reference)
    shard = ShardMsa.open(msa)
    simple = simple_records(store.bases, shard)
    universal, dropped_contigs = universal_records(store.bases, shard, settings)
    figures = {
        kind: {"records": len(records.starts), "alleles": int(records.first_alts[-1])}
        for kind, records in zip(VCF_KINDS, (simple, universal), strict=True)
    }
    figures["universal"]["contigs_turned_away"] = dropped_contigs
    write_bundle(
        output,
        {"start": shard.start, "haplotypes": shard.haplotypes, "figures": figures},
        simple=vcf_lines(store, simple, shard.haplotypes, tag_svs=True),
        universal=vcf_lines(store, universal, shard.haplotypes, tag_svs=False),
    )


def msa_to_graph(reference: Path, msa: Path, output: Path) -> None:
    """Convert a shard's multiple alignment to its part of the graph."""
    store = SequenceStore.open(reference)
    shard_graph(store.bases, ShardMsa.open(msa), (store.starts, store.lengths)).write(output)


def in_order(chains: Sequence[Path]) -> Iterator[Chains]:
    """Open the haplotypes' chains one after another, in the order of their names."""
    return map(Chains.open, sorted_paths(chains))


def sorted_paths(chains: Sequence[Path]) -> list[Path]:
    """Sort by sample and haplotype, so that the input's order cannot show in the output."""
    return sorted(chains, key=lambda path: Haplotype.of(Chains.open(path)))


def _source(path: Path, name: str | None) -> dict[str, object]:
    """A file's name and checksum. `name` is the user's name for a file that Nextflow renamed."""
    require_file(path)
    with path.open("rb") as file:
        return {
            "file": name or path.name,
            "file_sha256": hashlib.file_digest(file, "sha256").hexdigest(),
        }
