"""Translating a coding sequence, and naming what another copy of it has lost."""

from functools import cache
from typing import Any, NamedTuple

INTACT = "intact"


class Code(NamedTuple):
    starts: frozenset[str]
    stops: frozenset[str]


# The stops of the standard code, and the starts that are common in bacteria.
USUAL_CODE = Code(frozenset(["ATG", "GTG", "TTG"]), frozenset(["TAA", "TAG", "TGA"]))


class Reading(NamedTuple):
    """What one genome's bases say."""

    length: int  # From the first whole codon on.
    has_start: bool
    has_stop: bool
    has_internal_stop: bool
    has_unknown_bases: bool


@cache
def genetic_code(number: str) -> Code:
    """Return the code with this number of NCBI's, or else the usual one."""
    if not number.isdecimal():
        return USUAL_CODE
    from Bio.Data.CodonTable import unambiguous_dna_by_id as tables  # Slow to import.

    table: Any = tables.get(int(number))
    return (
        Code(frozenset(table.start_codons), frozenset(table.stop_codons)) if table else USUAL_CODE
    )


def read_codons(bases: str, code: Code, excepted: set[int] | None = None) -> Reading:
    """The codons whose numbers are `excepted` are no stops."""
    codons = [bases[at : at + 3] for at in range(0, len(bases), 3)] or [""]
    inner = codons[:-1]
    if excepted:
        inner = [codon for at, codon in enumerate(inner) if at not in excepted]
    return Reading(
        length=len(bases),
        has_start=codons[0] in code.starts,
        has_stop=codons[-1] in code.stops,
        has_internal_stop=not code.stops.isdisjoint(inner),
        has_unknown_bases="N" in bases,
    )


def first_fault(before: Reading, after: Reading, has_exceptions: bool = False) -> str:
    """Return INTACT, or the first thing that is wrong with `after`, a copy of `before`."""
    is_whole = after.has_start and after.has_stop and not after.has_internal_stop
    faults = {
        "unknown_bases": after.has_unknown_bases,
        "frameshift": (after.length - before.length) % 3 and not is_whole,
        "internal_stop": after.has_internal_stop,
        "no_start": before.has_start and not after.has_start,
        "no_stop": before.has_stop and not after.has_stop,
        "partial": after.length % 3 and not has_exceptions,
    }
    return next((fault for fault, is_there in faults.items() if is_there), INTACT)
