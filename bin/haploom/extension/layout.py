"""The extended contigs, each with the parts that it is made of."""

from collections.abc import Iterator, Sequence

import numpy as np

from haploom.arrays import Bases
from haploom.extension.joins import Join
from haploom.extension.table import Part
from haploom.extension.traversal import Extension
from haploom.formats.store import SequenceStore
from haploom.sequence.bases import reverse_complement


def lay_out(
    contigs: SequenceStore, extensions: dict[int, Extension], joins: Sequence[Join]
) -> Iterator[tuple[str, Bases, list[Part]]]:
    """Each has the name, the strand and the place in the file of its first input contig."""
    joined = {end: join for join in joins for end in join.ends}
    done: set[int] = set()
    for number, name in enumerate(contigs.names):
        if number in done:
            continue
        entry = 2 * number
        while entry in joined and _across(joined[entry], entry) >> 1 != number:
            entry = _across(joined[entry], entry) ^ 1
        pieces: list[Bases] = []
        parts: list[Part] = []
        # A circle is opened at one of its joins, whose bases go to the other end.
        if entry not in joined:
            _add_extension(name, extensions.get(entry), True, pieces, parts)
        while True:
            done.add(entry >> 1)
            bases = contigs.sequence(entry >> 1)
            size = sum(map(len, pieces))
            start = (
                parts[-1].start
                if parts and parts[-1].kind == "join" and joined[entry].gap < 0
                else size
            )
            pieces.append((reverse_complement(bases) if entry & 1 else bases)[size - start :])
            size = start + len(bases)
            parts.append(
                Part(name, start, size, "input", contigs.names[entry >> 1], "+-"[entry & 1])
            )
            if (join := joined.get(entry ^ 1)) is None:
                _add_extension(name, extensions.get(entry ^ 1), False, pieces, parts)
                break
            pieces.append(join.fill if join.ends[0] == entry ^ 1 else reverse_complement(join.fill))
            support = join.reads if join.gap > 0 else ".", join.pairs, join.evidence
            parts.append(
                Part(
                    name,
                    size + min(0, join.gap),
                    size + max(0, join.gap),
                    "join",
                    ".",
                    ".",
                    *support,
                )
            )
            entry = _across(join, entry ^ 1)
            if entry >> 1 in done:
                break
        yield name, np.concatenate(pieces), parts


def _across(join: Join, end: int) -> int:
    return sum(join.ends) - end


def _add_extension(
    name: str, extension: Extension | None, is_first: bool, pieces: list[Bases], parts: list[Part]
) -> None:
    if extension and extension.free:
        bases, start = extension.bases[: extension.free], sum(map(len, pieces))
        pieces.append(reverse_complement(bases) if is_first else bases)
        reads = int(extension.reads[: extension.free].min())
        parts.append(Part(name, start, start + len(bases), "extension", reads=reads))
