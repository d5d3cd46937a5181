"""A haplotype's chains and what they leave out: the result of step 1, and its file.

A *chain* is a base-level alignment of a stretch of a contig to one strand of the reference. It is
stored as its two intervals and its differences from the reference (`align/base/edits.py`). The
bases that are in no chain are *unplaced*, and are stored as they are. What is neither is an
assembly gap.

    contig   ======chain======~~unplaced~~====chain====NNNNNNNNNN=====chain=====

With the reference, the file therefore spells every contig, and no later stage needs the assembly.

The file has three numbers for an edit, each in as few bytes as will do: its position, the number of
bases that it replaces, and the number that it brings. It also has the running totals of the last
two at every 64th edit. So any stretch of a chain can be read without what comes before it.

A build has two such files for a haplotype. The *pairwise* chains come from the aligner, and go into
the MSA. The *settled* ones are read off the finished MSA (`msa/settling.py`).

A task that needs less than the whole file is given an *outline*, which lacks the edits, or an
*excerpt*, which has only the chains of one division of the reference.
"""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.align.base.alignment import SURE_QUALITY, UNKNOWN_QUALITY
from haploom.align.base.edits import Edits
from haploom.align.chains.stored_edits import EDITS_BETWEEN_TOTALS, StoredEdits
from haploom.align.chains.unplaced import (
    ON_CONTIG,
    between_gaps,
    loose_intervals,
    on_contigs,
    without,
)
from haploom.align.chains.unsure import OTHER_PLACE, of_rows, unsure_table
from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, Ints, Table, offsets_of
from haploom.core.bases import N, excerpts, oriented_excerpts, reverse_complement
from haploom.core.bundle import Bundle, read_bundle, write_bundle
from haploom.core.genome_meta import HaplotypeMeta
from haploom.core.store import SequenceStore
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed

# A chain begins and ends with an aligned base. That is a match, except for a substitution at the
# end of a contig or of a reference sequence.
CHAIN = np.dtype(
    [
        ("start", np.int64),  # Positions count along all reference sequences, laid end to end.
        ("end", np.int64),
        *ON_CONTIG,
        ("reverse", np.int64),
        ("score", np.int64),  # Matching bases, less mismatched bases and the number of gaps.
        ("quality", np.int64),
    ]
)

# Names the way in which contigs are aligned. It is raised by any change that gives other chains.
ALIGNER_VERSION = 5


_OUTLINE = "table", "unplaced", "unplaced_bases", "contig_lengths", "contig_names", "contig_digests"


class Aligned(NamedTuple):
    """A haplotype's CHAIN records, sorted by start. The other two name a chain by its index."""

    table: Table
    edits: Edits
    unsure: Table


@dataclass(frozen=True)
class Chains:
    """An open chains file. A chain is named by its index in `table`."""

    _bundle: Bundle

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_bundle(path))

    @cached_property
    def meta(self) -> HaplotypeMeta:
        return self._bundle.meta_as(HaplotypeMeta)

    @property
    def table(self) -> Table:
        """The CHAIN records, sorted by start. In a folder of format 1 they have no `quality`."""
        return self._bundle["table"]

    @property
    def qualities(self) -> Ints:
        """Each chain's mapping quality, which is unknown in a folder of format 1."""
        has_qualities = "quality" in (self.table.dtype.names or ())
        return self.table["quality"] if has_qualities else np.full(len(self.table), UNKNOWN_QUALITY)

    @cached_property
    def unsure(self) -> Table:
        """The UNSURE records, with chains as rows. Before format 3, only whole chains had any."""
        if "unsure" in self._bundle.arrays:
            return self._bundle["unsure"]
        chains = np.flatnonzero(self.qualities < SURE_QUALITY)
        return unsure_table(
            chains, self.table["start"][chains], self.table["end"][chains], OTHER_PLACE
        )

    def table_with_qualities(self) -> Table:
        table = np.empty(len(self.table), CHAIN)
        for name in CHAIN.names or ():
            table[name] = self.qualities if name == "quality" else self.table[name]
        return table

    @property
    def is_compact(self) -> bool:
        """Earlier releases stored a whole table of edits."""
        return "edits" not in self._bundle.arrays

    @property
    def unplaced(self) -> Table:
        """The UNPLACED records, in the order of the assembly."""
        return self._bundle["unplaced"]

    @property
    def unplaced_bases(self) -> Bases:
        """The bases of all unplaced intervals, end to end."""
        return self._bundle["unplaced_bases"]

    @property
    def contig_lengths(self) -> Ints:
        return self._bundle["contig_lengths"]

    def contig_names(self) -> list[str]:
        return self._bundle["contig_names"].tobytes().decode().split("\n")

    def contig_digests(self) -> list[str]:
        """Return the SHA-256 of each contig's bases, in hexadecimal."""
        return [digest.tobytes().hex() for digest in self._bundle["contig_digests"]]

    def spell_contig(self, ref: Bases, contig: int) -> Bases:
        """Put a contig together again from its chains and its unplaced bases."""
        bases = np.full(self.contig_lengths[contig], N, np.uint8)
        for chain in np.flatnonzero(self.table["contig"] == contig).tolist():
            record = self.table[chain]
            edits = self.edits_of(chain)
            aligned = edits.spell(ref, 0, len(edits), record["start"], record["end"])
            forward = reverse_complement(aligned) if record["reverse"] else aligned
            bases[record["query_start"] : record["query_end"]] = forward
        for offset, own in self.unplaced_within(contig, 0, len(bases)):
            bases[offset : offset + len(own)] = own
        return bases

    def edits_of(self, chain: int) -> Edits:
        """Return the edits of one chain, as row 0."""
        return self._stored.row(*self._bundle["edit_offsets"][chain : chain + 2].tolist())

    def edits_around(self, chain: int, first: int, last: int) -> tuple[Edits, int, int, int]:
        """Find what a chain has from one of its bases to another, counted along the reference.

        Returns the edits, the start and end of an interval of the reference that holds them, and
        the number of the chain's bases before that. It is widened so as to cut no edit.
        """
        stored = self._stored
        chain_start, chain_end = self.table[["start", "end"]][chain].tolist()
        begin, end = self._bundle["edit_offsets"][chain : chain + 2].tolist()
        # The stored totals narrow it down to a few edits, whatever the chain's length.
        marks = np.arange(-(-begin // EDITS_BETWEEN_TOTALS), -(-end // EDITS_BETWEEN_TOTALS))
        growths = stored.alt_totals[marks] - stored.ref_totals[marks]
        origin = stored.growth_at(begin) + chain_start
        marks = marks * EDITS_BETWEEN_TOTALS
        low, high = (stored.positions[marks] + growths - origin).searchsorted([first, last])
        growth = int(growths[low - 1] - origin if low else -chain_start)
        begin, end = marks[low - 1] if low else begin, marks[high] if high < len(marks) else end
        edits = stored.row(int(begin), int(end))

        # By how much the chain's offsets are ahead of the positions, before each edit.
        shifts = growth + offsets_of(edits.alt_length - edits.ref_length)
        starts = edits.pos + shifts[:-1]
        low = int((starts + edits.alt_length).searchsorted(first, "right"))
        high = int(starts.searchsorted(last))
        edits = edits.slice(low, max(low, high))
        ref_start = min([first - shifts[low], *edits.pos[:1]])
        ref_end = max([last - shifts[max(low, high)], *edits.end[-1:]])
        return edits, int(ref_start), min(chain_end, int(ref_end)), int(ref_start + shifts[low])

    def unplaced_within(self, contig: int, start: int, end: int) -> Iterator[tuple[int, Bases]]:
        """Yield the unplaced bases in an interval of a contig, each run with its position."""
        first, last = self.unplaced["contig"].searchsorted([contig, contig + 1])
        for index, (_, own_start, own_end) in enumerate(self.unplaced[first:last].tolist(), first):
            if own_start < end and own_end > start:
                shift = self._unplaced_offsets[index] - own_start
                yield (
                    max(start, own_start),
                    self.unplaced_bases[shift + max(start, own_start) : shift + min(end, own_end)],
                )

    @cached_property
    def _unplaced_offsets(self) -> Ints:
        return offsets_of(self.unplaced["query_end"] - self.unplaced["query_start"])

    def loose_ends(self, chains: Ints, start: int, end: int) -> Texts:
        """Return, for each of some chains, the unplaced bases at its left end and at its right.

        They read along the reference. An end that is not in the interval is given none.
        """
        ends = np.column_stack([2 * chains, 2 * chains + 1]).ravel()
        positions = np.column_stack(
            [self.table["start"][chains], self.table["end"][chains]]
        ).ravel()
        is_inside = (start <= positions) & (positions <= end)
        if "loose" in self._bundle.arrays:
            stored = Texts.from_arrays(self._bundle.arrays, "loose")
            lengths = stored.lengths[ends] * is_inside
            return Texts(excerpts(stored.data, stored.offsets[ends], lengths), offsets_of(lengths))
        firsts, lengths = loose_intervals(self.table[chains], self.table, self.unplaced)
        lengths *= is_inside
        reverse = np.repeat(self.table["reverse"][chains], 2)
        offsets = offsets_of(lengths)
        forward = excerpts(self.unplaced_bases, firsts, lengths)
        return Texts(oriented_excerpts(forward, offsets[:-1], lengths, reverse), offsets)

    def unplaced_parts(self) -> list[Subcontig]:
        """Return each unplaced interval together with its bases."""
        offsets = self._unplaced_offsets[:-1].tolist()
        return [
            Subcontig(contig, start, self.unplaced_bases[offset : offset + end - start])
            for (contig, start, end), offset in zip(self.unplaced.tolist(), offsets, strict=True)
        ]

    def region(self, start: int, end: int, first_row: int = 0) -> tuple[Ints, Edits]:
        """Return the chains that overlap a reference interval, and their edits that start in it.

        In the edits, those chains are numbered as rows from `first_row` on.
        """
        chains = np.flatnonzero((self.table["start"] < end) & (self.table["end"] > start))
        firsts = self._first_edits_from(chains, start)
        return chains, self._stored.rows(firsts, self._first_edits_from(chains, end), first_row)

    def bases_before(self, chains: Ints, position: int) -> Ints:
        """Count each chain's bases to the left of a position that none of its edits touches."""
        growth = self._stored.growth_before(self._first_edits_from(chains, position))
        growth -= self._stored.growth_before(self._bundle["edit_offsets"][chains])
        before: Ints = np.maximum(position - self.table["start"][chains], 0) + growth
        return before

    def write_changed(self, path: Path, ref: Bases, aligned: Aligned) -> None:
        """Write the same contigs with other chains. What those leave out becomes unplaced."""
        old = np.concatenate([on_contigs(self.table), self.unplaced])
        unplaced = without(old, on_contigs(aligned.table), self.contig_lengths)
        kept = {name: self._bundle[name] for name in _OUTLINE if name.startswith("contig")}
        bases = self._bases_of(ref, unplaced)
        write_bundle(
            path,
            self._bundle.meta,
            **_as_arrays(aligned),
            unplaced=unplaced,
            unplaced_bases=bases,
            **kept,
        )

    def _bases_of(self, ref: Bases, intervals: Table) -> Bases:
        """Return those of sorted UNPLACED records. Only contigs with a new one are spelled."""
        known = {
            (part.contig, part.offset, part.offset + len(part.bases)): part.bases
            for part in self.unplaced_parts()
        }
        spell = lru_cache(maxsize=1)(partial(self.spell_contig, ref))
        bases = [ref[:0]]
        for contig, start, end in intervals.tolist():
            is_known = (contig, start, end) in known
            bases.append(known[contig, start, end] if is_known else spell(contig)[start:end].copy())
        return np.concatenate(bases)

    def write_outline(self, path: Path) -> None:
        arrays = {name: self._bundle[name] for name in _OUTLINE}
        write_bundle(path, self._bundle.meta, **arrays, unsure=self.unsure)

    def write_excerpt(self, path: Path, start: int, end: int) -> None:
        """Write the chains of an interval of whole reference sequences."""
        chains, edits = self.region(start, end)
        first_number = int(np.searchsorted(self.table["start"], start))
        write_bundle(
            path,
            unparsed(replace(self.meta, parts=None, first_number=first_number)),
            table=self.table[chains],
            edit_offsets=np.searchsorted(edits.row, np.arange(len(chains) + 1)),
            unsure=of_rows(self.unsure, chains),
            **self.loose_ends(chains, start, end).as_arrays("loose"),
            contig_names=self._bundle["contig_names"],
            **StoredEdits.of(edits)._asdict(),
        )

    @cached_property
    def _stored(self) -> StoredEdits:
        if self.is_compact:
            return StoredEdits._make(self._bundle[name] for name in StoredEdits._fields)
        return StoredEdits.of(Edits(self._bundle["edits"], self._bundle["bases"]))

    def _first_edits_from(self, chains: Ints, position: int) -> Ints:
        """Return for each chain the index of its first edit that starts at a position or later."""
        firsts = self._bundle["edit_offsets"][chains]
        ends = self._bundle["edit_offsets"][chains + 1]
        has_begun = self.table["start"][chains] < position
        found = np.where(has_begun, ends, firsts)
        for index in np.flatnonzero(has_begun & (self.table["end"][chains] > position)).tolist():
            # Numpy's search would widen the column, and so read the whole file.
            found[index] = bisect_left(self._stored.positions, position, firsts[index], ends[index])
        return found


def write_chains(path: Path, contigs: SequenceStore, aligned: Aligned) -> None:
    """Write the chains of an assembly."""
    unplaced = without(between_gaps(contigs), on_contigs(aligned.table), contigs.lengths)
    unplaced_bases = [contigs.bases[:0]]  # This gives the array its type if there are no others.
    for contig, start, end in unplaced.tolist():
        unplaced_bases.append(contigs.sequence(contig)[start:end])
    digests = bytes.fromhex("".join(contigs.sha256))
    write_bundle(
        path,
        unparsed(contigs.haplotype_meta),
        **_as_arrays(aligned),
        unplaced=unplaced,
        unplaced_bases=unplaced_bases,
        contig_lengths=contigs.lengths,
        contig_names=np.frombuffer("\n".join(contigs.names).encode(), np.uint8),
        contig_digests=np.frombuffer(digests, np.uint8).reshape(len(contigs), -1),
    )


def _as_arrays(aligned: Aligned) -> dict[str, NDArray[Any]]:
    table, edits, unsure = aligned
    edit_offsets = np.searchsorted(edits.row, np.arange(len(table) + 1))
    stored = StoredEdits.of(edits)._asdict()
    return {"table": table, "edit_offsets": edit_offsets, **stored, "unsure": unsure}
