"""The stages in which contigs' ends borrow their places from other haplotypes (`msa/loans`)."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

from haploom.align.chains import Chains
from haploom.formats.bundle import read_bundle
from haploom.formats.store import SequenceStore
from haploom.msa.loans.borrowing import borrow
from haploom.msa.loans.lenders import Lenders
from haploom.msa.loans.patching import with_loans
from haploom.msa.loans.stretches import write_stretches
from haploom.settings import Settings
from haploom.workflow.stages import sorted_paths

# The chains of so many haplotypes stay open.
_OPEN_FILES = 64


def list_stretches(reference: Path, chains: Path, output: Path) -> Path:
    write_stretches(output, SequenceStore.open(reference).bases, Chains.open(chains))
    return output


def borrow_places(
    reference: Path,
    chains: Sequence[Path],
    stretches: Sequence[Path],
    folder: Path,
    settings: Settings,
    number: int = 0,
    size: int = 1,
) -> list[Path]:
    """Return the files of the chains that go into the MSA, which are new only where they differ.

    `chains` and `stretches` are of all haplotypes. `size` tasks share them, and this is `number`.
    """
    paths = sorted_paths(chains)
    own_numbers = range(number, len(paths), size)
    if settings.chains == "best":  # The NovoGraph paper places each contig alone.
        return paths[number::size]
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
