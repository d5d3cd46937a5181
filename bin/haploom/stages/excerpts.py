"""Cutting the inputs down to what each task of the pipeline needs.

A cloud copies every input of a task whole. So the pipeline asks the stages for `excerpts`. The
local driver's tasks map the whole files, and read only what they need. Every stage takes either.
"""

from pathlib import Path

from haploom.align.chains.chains_file import Chains
from haploom.core.bundle import Bundle
from haploom.core.store import SequenceStore
from haploom.msa.windows import plan_divisions


def divide_reference(reference: Path, excerpts: bool) -> list[tuple[int, int]]:
    """Return the divisions to call `select_windows` with, and if asked, write their excerpts."""
    if excerpts:
        split_reference(reference, reference.parent)
    return plan_divisions(SequenceStore.open(reference))


def split_reference(reference: Path, folder: Path) -> None:
    """Write START-END.division with each division's bases, and reference.outline without any."""
    store = SequenceStore.open(reference)
    spans = {f"{_name(division)}.division": division for division in plan_divisions(store)}
    for name, span in {**spans, "reference.outline": (0, 0)}.items():
        (Bundle(store.meta, {}) | store.excerpt(*span)).write(folder / name)


def split_chains(reference: Path, chains: Path, folder: Path) -> None:
    """Write NAME.START-END.part with the chains of each division."""
    whole = Chains.open(chains)
    for division in plan_divisions(SequenceStore.open(reference)):
        whole.write_excerpt(folder / f"{chains.stem}.{_name(division)}.part", *division)


def write_outline(chains: Path) -> None:
    """Write NAME.outline beside a haplotype's chains, with all but their edits."""
    Chains.open(chains).write_outline(chains.with_suffix(".outline"))


def _name(division: tuple[int, int]) -> str:
    return "{:012d}-{:012d}".format(*division)
