"""The stages that align each haplotype alone, and then let contigs' ends borrow their places."""

import shutil
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

from haploom.align.chains.chains_file import Chains, write_chains
from haploom.align.chains.haplotype import chain_haplotype, subcontigs_of
from haploom.align.local.bwa import bwa_diagonals
from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.core.bundle import read_bundle
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.msa.loans.borrowing import borrow
from haploom.msa.loans.lenders import Lenders
from haploom.msa.loans.patching import with_loans
from haploom.msa.loans.stretches import write_stretches
from haploom.stages.excerpts import split_chains
from haploom.stages.haplotype_order import sorted_paths

# The chains of so many haplotypes stay open.
_OPEN_FILES = 64


def align_haplotype(
    reference: Path, index: Path, haplotype: Path, folder: Path, settings: Settings, threads: int
) -> Path:
    """Find a haplotype's local alignments, join them into chains, and return the chains' file."""
    store = SequenceStore.open(reference)
    contigs = SequenceStore.open(haplotype)
    kmers = KmerIndex.open(index / "kmers")
    subcontigs = subcontigs_of(contigs)
    if settings.aligner == "bwa":
        diagonals = bwa_diagonals(store, index / "bwa", subcontigs, threads)
    else:
        with ThreadPoolExecutor(threads) as pool:
            diagonals = list(map(AnchorAligner(store, kmers, pool).diagonals, subcontigs))
    in_repeats = settings.aligner == "anchors"
    chained = chain_haplotype(
        AnchorAligner(store, kmers), subcontigs, diagonals, settings, in_repeats
    )
    chains = folder / f"{haplotype.stem}.chains"
    write_chains(chains, contigs, chained)
    list_stretches(reference, chains)
    return chains


def list_stretches(reference: Path, genome: Path) -> None:
    """Write NAME.stretches beside a genome's chains, with what they can lend (`msa/loans`)."""
    ref = SequenceStore.open(reference).bases
    write_stretches(genome.with_suffix(".stretches"), ref, Chains.open(genome))


def borrow_places(
    reference: Path,
    chains: Sequence[Path],
    stretches: Sequence[Path],
    folder: Path,
    settings: Settings,
    number: int = 0,
    size: int = 1,
    excerpts: bool = False,
) -> list[Path]:
    """Return the files of the chains that go into the MSA, which are new only where they differ.

    `chains` and `stretches` are of all haplotypes. `size` tasks share them, and this is `number`.
    """
    paths = sorted_paths(chains)
    own = paths[number::size]
    if settings.chains != "best":  # The NovoGraph paper places each contig alone.
        own = _with_loans(reference, paths, stretches, range(number, len(paths), size), folder)
    for path in own if excerpts else ():
        output = folder / f"{path.name.removesuffix('.borrowed')}.borrowed"
        if not output.exists():
            shutil.copyfile(path, output)
        split_chains(reference, output, folder)
    return own


def _with_loans(
    reference: Path, paths: list[Path], stretches: Sequence[Path], own_numbers: range, folder: Path
) -> list[Path]:
    ref = SequenceStore.open(reference).bases
    lenders = Lenders([read_bundle(path) for path in sorted_paths(stretches)])
    chains_of = lru_cache(_OPEN_FILES)(lambda haplotype: Chains.open(paths[haplotype]))
    results = []
    for haplotype in own_numbers:
        found = (
            borrow(ref, chains_of, haplotype, *own) for own in lenders.for_haplotype(haplotype)
        )
        path = paths[haplotype]
        if loans := [loan for loan in found if loan]:
            path = folder / f"{path.name}.borrowed"
            own = chains_of(haplotype)
            own.write_changed(path, ref, with_loans(ref, own, loans))
        results.append(path)
    return results
