"""A haplotype's chains and what they leave out: the result of step 1, and its file.

A *chain* is a base-level alignment of a stretch of a contig to one strand of the reference. It is
stored as its two intervals and its differences from the reference (`edits.py`). The bases that are
in no chain are *unplaced*, and are stored as they are. What is neither is an assembly gap.

    contig   ======chain======~~unplaced~~====chain====NNNNNNNNNN=====chain=====

With the reference, the file therefore spells every contig, and no later stage needs the assembly.

The file has three numbers for an edit, each in as few bytes as will do: its position, the number of
bases that it replaces, and the number that it brings. It also has the running totals of the last
two at every 64th edit. So any stretch of a chain can be read without what comes before it.

A task that needs less than the whole file is given an *outline*, which lacks the edits, or a
*part*, which has only the chains of one region of the reference.
"""

from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from haploom.align.contig_part import ContigPart
from haploom.align.edits import ALT_LENGTH, EDIT_COLUMNS, NO_SLOT, POS, REF_LENGTH, ROW, Edits
from haploom.arrays import Bases, Ints, Table, narrowed, offsets_of, ranges
from haploom.formats.bundle import Bundle, read_bundle, write_bundle
from haploom.formats.store import SequenceStore
from haploom.sequence.bases import N, excerpts, gapless_spans, reverse_complement

# A contig's number, and an interval of its forward strand.
_ON_CONTIG = [("contig", np.int64), ("query_start", np.int64), ("query_end", np.int64)]
# A chain begins and ends with an aligned base. That is a match, except for a substitution at the
# end of a contig or of a reference sequence.
CHAIN = np.dtype(
    [
        ("start", np.int64),  # Positions count along all reference sequences, laid end to end.
        ("end", np.int64),
        *_ON_CONTIG,
        ("reverse", np.int64),
        ("score", np.int64),  # Matching bases, less mismatched bases and the number of gaps.
        ("quality", np.int64),
    ]
)
UNPLACED = np.dtype(_ON_CONTIG)

# A chain's quality is a mapping quality, as in SAM.
MAX_QUALITY = 60
# Below this, a chain's place is in doubt.
SURE_QUALITY = 20
UNKNOWN_QUALITY = 255


_OUTLINE = "table", "unplaced", "unplaced_bases", "contig_lengths", "contig_names", "contig_digests"
_EDITS_BETWEEN_TOTALS = 64


class _StoredEdits(NamedTuple):
    positions: NDArray[Any]
    ref_lengths: NDArray[Any]
    alt_lengths: NDArray[Any]
    ref_totals: Ints
    alt_totals: Ints
    bases: Bases

    @classmethod
    def of(cls, edits: Edits) -> Self:
        return cls(
            positions=narrowed(edits.pos),
            ref_lengths=narrowed(edits.ref_length),
            alt_lengths=narrowed(edits.alt_length),
            ref_totals=offsets_of(edits.ref_length)[::_EDITS_BETWEEN_TOTALS],
            alt_totals=edits.offsets[::_EDITS_BETWEEN_TOTALS],
            bases=edits.bases,
        )

    def bases_before(self, indexes: Ints) -> Ints:
        """Count the new bases of all edits before each of these."""
        return _sums_before(self.alt_lengths, self.alt_totals, indexes)

    def growth_before(self, indexes: Ints) -> Ints:
        """Count those less the bases that they replace."""
        return self.bases_before(indexes) - _sums_before(self.ref_lengths, self.ref_totals, indexes)


def _sums_before(lengths: NDArray[Any], totals: Ints, indexes: Ints) -> Ints:
    last_totals, counts = np.divmod(indexes, _EDITS_BETWEEN_TOTALS)
    running = offsets_of(lengths[ranges(indexes - counts, counts)].astype(np.int64))
    sums: Ints = totals[last_totals] + np.diff(running[offsets_of(counts)])
    return sums


@dataclass(frozen=True)
class Chains:
    """An open chains file. A chain is named by its index in `table`."""

    _bundle: Bundle

    @classmethod
    def open(cls, path: Path) -> Self:
        return cls(read_bundle(path))

    @property
    def meta(self) -> dict[str, Any]:
        """The sample and haplotype, and the file that they came from."""
        return self._bundle.meta

    @property
    def table(self) -> Table:
        """The CHAIN records, sorted by start. In a folder of format 1 they have no `quality`."""
        return self._bundle["table"]

    @property
    def qualities(self) -> Ints:
        """Each chain's mapping quality, which is unknown in a folder of format 1."""
        has_qualities = "quality" in (self.table.dtype.names or ())
        return self.table["quality"] if has_qualities else np.full(len(self.table), UNKNOWN_QUALITY)

    def table_with_qualities(self) -> Table:
        table = np.empty(len(self.table), CHAIN)
        for name in CHAIN.names or ():
            table[name] = self.qualities if name == "quality" else self.table[name]
        return table

    @property
    def first_number(self) -> int:
        """The index of the first chain in the whole haplotype's table. In a part it may be any."""
        return int(self.meta.get("first_number", 0))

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
        for part in self.unplaced_parts():
            if part.contig == contig:
                bases[part.offset : part.offset + len(part.bases)] = part.bases
        return bases

    def edits_of(self, chain: int) -> Edits:
        """Return the edits of one chain, as row 0."""
        bounds = self._bundle["edit_offsets"][chain : chain + 2]
        return self._edits(bounds[:1], bounds[1:], first_row=0)

    def unplaced_parts(self) -> list[ContigPart]:
        """Return each unplaced interval together with its bases."""
        lengths = self.unplaced["query_end"] - self.unplaced["query_start"]
        offsets = offsets_of(lengths)[:-1].tolist()
        return [
            ContigPart(contig, start, self.unplaced_bases[offset : offset + end - start])
            for (contig, start, end), offset in zip(self.unplaced.tolist(), offsets, strict=True)
        ]

    def region(self, start: int, end: int, first_row: int = 0) -> tuple[Ints, Edits]:
        """Return the chains that overlap a reference interval, and their edits that start in it.

        In the edits, those chains are numbered as rows from `first_row` on.
        """
        chains = np.flatnonzero((self.table["start"] < end) & (self.table["end"] > start))
        firsts = self._first_edits_from(chains, start)
        return chains, self._edits(firsts, self._first_edits_from(chains, end), first_row)

    def bases_before(self, chains: Ints, position: int) -> Ints:
        """Count each chain's bases to the left of a position that none of its edits touches."""
        growth = self._stored.growth_before(self._first_edits_from(chains, position))
        growth -= self._stored.growth_before(self._bundle["edit_offsets"][chains])
        before: Ints = np.maximum(position - self.table["start"][chains], 0) + growth
        return before

    def write_outline(self, path: Path) -> None:
        write_bundle(path, self.meta, **{name: self._bundle[name] for name in _OUTLINE})

    def write_part(self, path: Path, start: int, end: int) -> None:
        """Write the chains of an interval of whole reference sequences."""
        chains, edits = self.region(start, end)
        meta = {key: self.meta[key] for key in ("sample", "haplotype")}
        write_bundle(
            path,
            meta | {"first_number": int(np.searchsorted(self.table["start"], start))},
            table=self.table[chains],
            edit_offsets=np.searchsorted(edits.row, np.arange(len(chains) + 1)),
            contig_names=self._bundle["contig_names"],
            **_StoredEdits.of(edits)._asdict(),
        )

    @cached_property
    def _stored(self) -> _StoredEdits:
        if self.is_compact:
            return _StoredEdits._make(self._bundle[name] for name in _StoredEdits._fields)
        return _StoredEdits.of(Edits(self._bundle["edits"], self._bundle["bases"]))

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

    def _edits(self, firsts: Ints, ends: Ints, first_row: int) -> Edits:
        """Read ranges of the stored edits, each as a row."""
        stored = self._stored
        indexes = ranges(firsts, ends - firsts)
        table = np.full((len(indexes), EDIT_COLUMNS), NO_SLOT)
        table[:, ROW] = first_row + np.repeat(np.arange(len(firsts)), ends - firsts)
        table[:, POS] = stored.positions[indexes]
        table[:, REF_LENGTH] = stored.ref_lengths[indexes]
        table[:, ALT_LENGTH] = stored.alt_lengths[indexes]
        first_bases = stored.bases_before(firsts)
        base_counts = stored.bases_before(ends) - first_bases
        return Edits(table, excerpts(stored.bases, first_bases, base_counts))


def write_chains(path: Path, contigs: SequenceStore, table: Table, edits: Edits) -> None:
    """Write the chains of an assembly. Row i of `edits` is the chain `table[i]`."""
    meta = {key: value for key, value in contigs.meta.items() if key not in ("names", "sha256")}
    unplaced = _unplaced_intervals(contigs, table)
    unplaced_bases = [contigs.bases[:0]]  # This gives the array its type if there are no others.
    for contig, start, end in unplaced.tolist():
        unplaced_bases.append(contigs.sequence(contig)[start:end])
    digests = bytes.fromhex("".join(contigs.meta["sha256"]))
    write_bundle(
        path,
        meta,
        table=table,
        edit_offsets=np.searchsorted(edits.row, np.arange(len(table) + 1)),
        **_StoredEdits.of(edits)._asdict(),
        unplaced=unplaced,
        unplaced_bases=unplaced_bases,
        contig_lengths=contigs.lengths,
        contig_names=np.frombuffer("\n".join(contigs.names).encode(), np.uint8),
        contig_digests=np.frombuffer(digests, np.uint8).reshape(len(contigs), -1),
    )


def _unplaced_intervals(contigs: SequenceStore, table: Table) -> Table:
    """Find the intervals of the contigs that are neither in a chain nor in an assembly gap.

    This works on all contigs end to end, where a separator follows each. The chains and separators
    are cut out of the spans between gaps. So an interval starts where a span starts or one of them
    ends, and it ends where a span ends or one of them starts.
    """
    span_starts, span_ends = np.array(gapless_spans(contigs.bases), np.int64).reshape(-1, 2).T
    chain_starts = contigs.starts[table["contig"]] + table["query_start"]
    chain_ends = contigs.starts[table["contig"]] + table["query_end"]
    separators = contigs.starts + contigs.lengths
    starts = np.sort(np.concatenate([span_starts, chain_ends, separators + 1]))
    ends = np.sort(np.concatenate([span_ends, chain_starts, separators]))
    has_bases = starts < ends
    starts, ends = starts[has_bases], ends[has_bases]

    unplaced = np.empty(len(starts), UNPLACED)
    unplaced["contig"] = contigs.index_at(starts)
    unplaced["query_start"] = starts - contigs.starts[unplaced["contig"]]
    unplaced["query_end"] = unplaced["query_start"] + ends - starts
    return unplaced
