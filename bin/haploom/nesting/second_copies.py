"""Dividing a haplotype into what the records on the reference spell, and the rest.

A haplotype has one genotype at a record. Where two of its chains overlap and differ, as the copies
of a duplication do, the records can spell neither. Both copies then count as unplaced:

    reference   ==========================
    chain 1     ------------T-----               on the reference: its left part
    chain 2            -----G-------------       on the reference: its right part
    unplaced           ^^^^^^^^^^^               twice
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache, lru_cache, partial
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits
from haploom.align.chains.chains_file import Chains
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Interval, covered_twice, merge_intervals
from haploom.nesting.carriers import free_parts

# A chain is cut this far from its edits, as a record may lie a little to the left of its edit.
_MARGIN = 50
_COLUMNS = ["start", "end", "contig", "query_start", "query_end", "reverse"]


class OnReference(NamedTuple):
    start: int  # In the reference's store.
    end: int
    contig: int
    on_contig: Interval
    is_reverse: bool


def divided(chains: Chains, ref: Bases) -> tuple[list[OnReference], list[Subcontig]]:
    edits_of = cache(chains.edits_of)
    spell = lru_cache(1)(partial(chains.spell_contig, ref))
    disputed: dict[int, list[Interval]] = {}
    starts, ends = chains.table["start"], chains.table["end"]
    for start, end in np.column_stack(covered_twice(starts, ends)).tolist():
        there = np.flatnonzero((starts < end) & (ends > start)).tolist()
        seen = Counter(edit for chain in there for edit in _listed(edits_of(chain), start, end))
        depths = {
            edit: np.count_nonzero((starts[there] <= edit[1]) & (ends[there] >= edit[0]))
            for edit in seen
        }
        if any(count < depths[edit] for edit, count in seen.items()):
            for chain in there:
                disputed.setdefault(chain, []).append(_widened(edits_of(chain), start, end))

    placed = []
    # A copy lets the rest of the chains go.
    pieces = [
        Subcontig(own.contig, own.offset, own.bases.copy()) for own in chains.unplaced_parts()
    ]
    for chain in np.argsort(chains.table["contig"], kind="stable").tolist():
        start, end, contig, first, last, is_reverse = chains.table[_COLUMNS][chain].tolist()
        if chain not in disputed:
            placed.append(OnReference(start, end, contig, (first, last), bool(is_reverse)))
            continue
        kept = list(free_parts((start, end), disputed[chain]))
        spans = [_on_contig(edits_of(chain), start, own, (first, last), is_reverse) for own in kept]
        placed += [
            OnReference(*own, contig, span, bool(is_reverse))
            for own, span in zip(kept, spans, strict=True)
        ]
        pieces += [
            Subcontig(contig, own_start, spell(contig)[own_start:own_end].copy())
            for own_start, own_end in free_parts((first, last), spans)
        ]
    return placed, pieces


def _listed(edits: Edits, start: int, end: int) -> Iterator[tuple[int, int, bytes]]:
    """Yield the start, the end and the new bases of each edit that touches an interval."""
    for index in np.flatnonzero((edits.pos <= end) & (edits.end >= start)).tolist():
        position = int(edits.pos[index])
        yield position, position + int(edits.ref_length[index]), edits.alt(index).tobytes()


def _widened(edits: Edits, start: int, end: int) -> Interval:
    starts, ends = merge_intervals(
        np.append(edits.pos, start) - _MARGIN, np.append(edits.end, end) + _MARGIN
    )
    own = starts.searchsorted(start, "right") - 1
    return int(starts[own]), int(ends[own])


def _on_contig(
    edits: Edits, chain_start: int, interval: Interval, span: Interval, is_reverse: bool
) -> Interval:
    """Convert an interval of the reference that cuts no edit. `span` is that of the whole chain."""
    growths = edits.alt_length - edits.ref_length
    first, last = (at - chain_start + int(growths[edits.pos < at].sum()) for at in interval)
    return (span[1] - last, span[1] - first) if is_reverse else (span[0] + first, span[0] + last)
