"""The stages of a build. Each reads files and writes files, and both drivers call these."""

import hashlib
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from haploom.align.bwa import bwa_diagonals, index_with_bwa
from haploom.align.chains import Chains, write_chains
from haploom.align.diagonals import AnchorAligner
from haploom.align.diagonals_file import read_diagonals, write_diagonals
from haploom.align.haplotype import chain_haplotype, pieces_of
from haploom.align.index import KmerIndex
from haploom.formats.assembly import store_haplotypes
from haploom.formats.bundle import read_bundle, write_bundle
from haploom.formats.inputs import require_file
from haploom.formats.reference import store_reference, write_reference_fasta
from haploom.formats.sheet import Assembly
from haploom.formats.store import SequenceStore
from haploom.msa.assemble import assemble_shard
from haploom.msa.cram import write_cram
from haploom.msa.joined import JoinedMsa
from haploom.msa.piece import MsaPiece
from haploom.msa.windows import Shard, plan_regions, select_shards
from haploom.settings import Settings
from haploom.variants.simple import simple_records
from haploom.variants.universal import universal_records
from haploom.variants.vcf import vcf_lines, write_vcf
from haploom.workflow.inputs import require_distinct

VCF_KINDS = ("simple", "universal")
# What unique k-mers leave unplaced is tried again with k-mers that have up to this many copies.
_REPEAT_COPIES = 64


def prepare_reference(fasta: Path, store: Path) -> list[tuple[int, int]]:
    """Returns the regions to call `select_windows` with."""
    store_reference(fasta, store, _source(fasta))
    return plan_regions(SequenceStore.open(store))


def index_reference(reference: Path, index: Path, settings: Settings) -> None:
    store = SequenceStore.open(reference)
    index.mkdir(exist_ok=True)
    if settings.aligner == "bwa":
        with TemporaryDirectory(dir=index) as folder:
            write_reference_fasta(store, Path(folder, "reference.fa"))
            index_with_bwa(Path(folder, "reference.fa"), index / "bwa")
    else:
        KmerIndex.build(store.bases).write(index / "kmers")


def prepare_assembly(fasta: Path, assembly: Assembly, folder: Path) -> list[Path]:
    return store_haplotypes(fasta, assembly, folder, _source(fasta))


def check_haplotypes(haplotypes: Sequence[Path]) -> None:
    require_distinct([read_bundle(path).meta for path in haplotypes])


def align_contigs(
    reference: Path, index: Path, haplotype: Path, output: Path, settings: Settings, threads: int
) -> None:
    store, pieces = SequenceStore.open(reference), pieces_of(SequenceStore.open(haplotype))
    if settings.aligner == "bwa":
        write_diagonals(output, bwa_diagonals(store, index / "bwa", pieces, threads))
        return
    with ThreadPoolExecutor(threads) as pool:
        aligner = AnchorAligner(store, KmerIndex.open(index / "kmers"), pool)
        write_diagonals(output, [aligner.diagonals(piece) for piece in pieces])


def chain_alignments(
    reference: Path, index: Path, haplotype: Path, diagonals: Path, output: Path, settings: Settings
) -> None:
    store, contigs = SequenceStore.open(reference), SequenceStore.open(haplotype)
    with ThreadPoolExecutor(1) as pool:
        again = None
        if settings.aligner == "anchors":
            aligner = AnchorAligner(store, KmerIndex.open(index / "kmers"), pool)
            again = partial(aligner.diagonals, max_copies=_REPEAT_COPIES)
        found = read_diagonals(diagonals)
        table, edits = chain_haplotype(store, pieces_of(contigs), found, again, settings)
    write_chains(output, contigs, table, edits)


def select_windows(
    reference: Path,
    chains: Sequence[Path],
    region: tuple[int, int],
    folder: Path,
    settings: Settings,
) -> list[Path]:
    paths = []
    for shard in select_shards(SequenceStore.open(reference), in_order(chains), region, settings):
        paths.append(folder / f"{shard.start:012d}.shard")
        shard.write(paths[-1])
    return paths


def assemble_msa(
    reference: Path, chains: Sequence[Path], shard: Path, output: Path, settings: Settings
) -> None:
    ref = SequenceStore.open(reference).bases
    assemble_shard(ref, in_order(chains), Shard.read(shard), settings).write(output)


def msa_to_vcf(reference: Path, msa: Path, output: Path, settings: Settings) -> None:
    store, piece = SequenceStore.open(reference), MsaPiece.open(msa)
    simple = simple_records(store.bases, piece)
    universal, refused = universal_records(store.bases, piece, settings)
    figures = {
        kind: {"records": len(records.starts), "alleles": int(records.first_alts[-1])}
        for kind, records in zip(VCF_KINDS, (simple, universal), strict=True)
    }
    figures["universal"]["contigs_turned_away"] = refused
    write_bundle(
        output,
        {"start": piece.start, "haplotypes": piece.haplotypes, "figures": figures},
        simple=vcf_lines(store, simple, piece.haplotypes, tag_svs=True),
        universal=vcf_lines(store, universal, piece.haplotypes, tag_svs=False),
    )


def gather_cram(
    reference: Path, chains: Sequence[Path], msas: Sequence[Path], folder: Path
) -> None:
    store = SequenceStore.open(reference)
    names = [haplotype.contig_names() for haplotype in in_order(chains)]
    with TemporaryDirectory(dir=folder) as scratch:
        write_reference_fasta(store, Path(scratch, "reference.fa"))
        write_cram(
            folder / "msa.cram", JoinedMsa(msas), store, Path(scratch, "reference.fa"), names
        )


def gather_vcf(reference: Path, vcf_pieces: Sequence[Path], kind: str, folder: Path) -> None:
    ordered = sorted(vcf_pieces, key=lambda path: read_bundle(path).meta["start"])
    samples = [sample for sample, _ in read_bundle(ordered[0]).meta["haplotypes"]]
    lines = (read_bundle(path)[kind] for path in ordered)
    write_vcf(folder / f"{kind}.vcf.gz", SequenceStore.open(reference), samples, lines)


def in_order(chains: Sequence[Path]) -> Iterator[Chains]:
    """By sample and haplotype, so that the order of the input cannot show in the output."""

    def key(path: Path) -> tuple[str, int]:
        meta = Chains.open(path).meta
        return meta["sample"], meta["haplotype"]

    return map(Chains.open, sorted(chains, key=key))


def _source(path: Path) -> dict[str, object]:
    require_file(path)
    with path.open("rb") as file:
        return {"file": path.name, "file_sha256": hashlib.file_digest(file, "sha256").hexdigest()}
