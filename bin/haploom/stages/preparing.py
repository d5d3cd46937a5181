"""The stages that check the input, and keep it in stores (`core/store.py`) for the others."""

import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path, PureWindowsPath

from haploom.align.local.bwa import index_with_bwa
from haploom.align.local.kmer_index import KmerIndex
from haploom.arguments.assembly_paths import AUTO
from haploom.arguments.input_paths import require_no_warnings
from haploom.core.genome_meta import Source
from haploom.core.names import DEFAULT_REFERENCE_NAME
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore, write_store
from haploom.formats.files.input_files import require_file
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.genomes.assembly import store_haplotypes
from haploom.formats.genomes.fasta import fasta_records, without_ambiguity
from haploom.formats.genomes.reference import store_reference, write_reference_fasta
from haploom.formats.genomes.roles import as_haplotype
from haploom.formats.sheets.sample_sheets import Assembly
from haploom.results.folder import REFERENCE_FASTA, Folder
from haploom.results.warnings import build_warnings, input_warnings
from haploom.stages.choosing.labels import Label
from haploom.stages.choosing.plan import Plan, make_plan
from haploom.stages.earlier_builds import describe_build, restore_reference
from haploom.stages.excerpts import divide_reference
from haploom.stages.haplotype_order import in_order


def prepare_reference(
    fasta: Path, store: Path, name: str | None = None, excerpts: bool = False
) -> list[tuple[int, int]]:
    """Store and label the reference of a file or a build, and return its divisions."""
    earlier = Folder.open(fasta) if fasta.is_dir() else None
    if earlier:
        restore_reference(earlier, store)
    else:
        store_reference(fasta, store, _source(fasta, name))
    reference = SequenceStore.open(store)
    origin = describe_build(earlier, name or str(fasta), reference) if earlier else None
    own_name = origin.reference_name if origin else DEFAULT_REFERENCE_NAME
    label = Label.of(store, *as_haplotype(reference.reference_meta, own_name), reference.sha256)
    replace(label, build=origin, is_reference=True).write(store.parent)
    return divide_reference(store, excerpts)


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


def prepare_assembly(fasta: Path, assembly: Assembly, folder: Path) -> list[Path]:
    """Store and label each haplotype of an assembly in `folder`, and return the stores."""
    source = _source(fasta, PureWindowsPath(assembly.fasta).name)
    paths = store_haplotypes(fasta, assembly, folder, source)
    for path in paths:
        store = SequenceStore.open(path)
        label = Label.of(path, store.haplotype_meta, store.names, store.sha256)
        replace(label, has_reads=bool(assembly.reads)).write(folder)
    return paths


def check_haplotypes(
    haplotypes: Sequence[Path],
    settings: Settings,
    reference: Path | None = None,
    name: str = AUTO,
    without: Sequence[str] = (),
    sketches: Sequence[Path] = (),
    has_library: bool = False,
    strict: bool = False,
    known_warnings: Sequence[str] = (),
    output: Path | None = None,
) -> Plan:
    """Decide what becomes of each genome, and if `strict`, refuse input that gets a new warning.

    `haplotypes` and `reference` are labels. Without the latter, `name` chooses the reference.
    """
    labels = list(map(Label.read, haplotypes))
    wanted = Label.read(reference) if reference else name
    by_stem = {path.stem: path for path in sketches}
    plan = make_plan(labels, wanted, without, settings, by_stem, has_library)
    if strict:
        warnings = input_warnings([own.meta for own in labels if own.stem in plan.fates])
        require_no_warnings([warning for warning in warnings if warning not in known_warnings])
    if output:
        output.write_text(json.dumps(vars(plan) | {"settings": plan.settings.model_dump_json()}))
    return plan


def _source(path: Path, name: str | None) -> Source:
    """A file's name and checksum. `name` is the user's name for a file that Nextflow renamed."""
    require_file(path)
    with path.open("rb") as file:
        return Source(name or path.name, hashlib.file_digest(file, "sha256").hexdigest())


def check_alignments(reference: Path, chains: Sequence[Path], known: Sequence[str] = ()) -> None:
    """Refuse a build that would end with other warnings than the `known` ones."""
    warnings = build_warnings(SequenceStore.open(reference).reference_meta, in_order(chains))
    require_no_warnings([warning for warning in warnings if warning not in known])
