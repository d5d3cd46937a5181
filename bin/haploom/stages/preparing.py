"""The stages that check the input, and keep it in stores (`core/store.py`) for the others."""

import hashlib
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path, PureWindowsPath

from haploom.align.chains.chains_file import Chains
from haploom.align.local.bwa import index_with_bwa
from haploom.align.local.kmer_index import KmerIndex
from haploom.arguments.input_paths import require_distinct, require_no_warnings
from haploom.core.bundle import read_bundle
from haploom.core.errors import bad_file
from haploom.core.genome_meta import HaplotypeMeta, Source
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore, write_store
from haploom.formats.files.input_files import require_file
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.genomes.assembly import store_haplotypes
from haploom.formats.genomes.fasta import fasta_records, without_ambiguity
from haploom.formats.genomes.reference import store_reference, write_reference_fasta
from haploom.formats.sheets.sample_sheets import Assembly
from haploom.msa.windows import plan_divisions
from haploom.results.folder import REFERENCE_FASTA, RESTORE, Folder
from haploom.results.warnings import build_warnings, input_warnings
from haploom.stages.excerpts import split_reference, write_label
from haploom.stages.haplotype_order import in_order


def prepare_reference(
    fasta: Path, store: Path, name: str | None = None, excerpts: bool = False
) -> list[tuple[int, int]]:
    """Store the reference, and return the divisions to call `select_windows` with."""
    store_reference(fasta, store, _source(fasta, name))
    if excerpts:
        split_reference(store, store.parent)
    return plan_divisions(SequenceStore.open(store))


def restore_reference(folder: Folder, store: Path) -> list[tuple[int, int]]:
    """Store a finished folder's reference again, and return its divisions."""
    fasta = folder.file(REFERENCE_FASTA)
    described = folder.reference
    store_reference(fasta, store, described)
    restored = SequenceStore.open(store)
    if (restored.names, restored.reference_meta.md5) != (described.names, described.md5):
        raise bad_file(fasta, "this is not the reference that the folder was built on", RESTORE)
    return plan_divisions(restored)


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


def store_plain_fasta(fasta: Path, output: Path, meta: Source | None = None) -> None:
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


def prepare_assembly(
    fasta: Path, assembly: Assembly, folder: Path, excerpts: bool = False
) -> list[Path]:
    """Store each haplotype of an assembly in `folder`, and return the stores."""
    source = _source(fasta, PureWindowsPath(assembly.fasta).name)
    stores = store_haplotypes(fasta, assembly, folder, source)
    for store in stores if excerpts else ():
        write_label(store)
    return stores


def check_haplotypes(haplotypes: Sequence[Path], settings: Settings, strict: bool = False) -> None:
    """Refuse two haplotypes of one name, and if `strict`, input that would get a warning."""
    metas = [read_bundle(path).meta_as(HaplotypeMeta) for path in haplotypes]
    require_distinct(metas, settings.reference_name)
    if strict:
        require_no_warnings(input_warnings(metas))


def _source(path: Path, name: str | None) -> Source:
    """A file's name and checksum. `name` is the user's name for a file that Nextflow renamed."""
    require_file(path)
    with path.open("rb") as file:
        return Source(name or path.name, hashlib.file_digest(file, "sha256").hexdigest())


def check_alignments(reference: Path, chains: Sequence[Path], known: Sequence[str] = ()) -> None:
    """Refuse a build that would end with other warnings than the `known` ones."""
    warnings = build_warnings(SequenceStore.open(reference).reference_meta, in_order(chains))
    require_no_warnings([warning for warning in warnings if warning not in known])
