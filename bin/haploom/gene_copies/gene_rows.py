"""The table with a row for each gene and genome, and the matrix of presence."""

import csv
from collections.abc import Iterator, Sequence
from hashlib import blake2b
from io import StringIO
from itertools import pairwise

import numpy as np

from haploom.core.arrays import Floats, Ints, Table
from haploom.core.bases import reverse_complement_bytes
from haploom.formats.sheets.formula_guard import as_cell
from haploom.gene_copies.copy_frames import frame_of
from haploom.gene_copies.gene_list import Probed
from haploom.gene_copies.gene_search import Copies

_COLUMNS = "gene genome copies status closest places identity coverage allele reading_frame"
HEADER = ("\t".join(_COLUMNS.split()) + "\n").encode()
_ABSENT = "0\tabsent\t0\t.\t.\t.\t.\t."
_NO_ALLELE = "."
# The columns that Roary writes before the genomes. Scoary counts on their number.
_ROARY_COLUMNS = (
    "Gene,Non-unique Gene name,Annotation,No. isolates,No. sequences,Avg sequences per isolate,"
    "Genome Fragment,Order within Fragment,Accessory Fragment,Accessory Order with Fragment,QC,"
    "Min group size nuc,Max group size nuc,Avg group size nuc"
)
_SHARE_STEPS = 10_000


class GeneTable:
    """Takes the genomes in turn, and numbers each gene's alleles as they first appear."""

    def __init__(self, genes: Sequence[Probed], only_closest: bool) -> None:
        self._genes = genes
        self._names = [as_cell(gene.name) for gene in genes]
        self._only_closest = only_closest
        # For each gene, the number and the frame of each allele, by a digest of its bases.
        self._alleles: list[dict[bytes, tuple[str, str]]] = [{} for _ in genes]
        self._shares = [f"{step / _SHARE_STEPS:.4f}" for step in range(_SHARE_STEPS + 1)]
        self.genomes: list[str] = []
        self._counts: list[np.ndarray] = []

    def rows(self, genome: str, contig_names: Sequence[str], copies: Copies) -> bytes:
        if self._only_closest:
            kept = np.flatnonzero(copies.table["is_closest"])
            copies = Copies(copies.table[kept], copies.bases.take(kept), copies.hits)
        table = copies.table
        counts = self._count(table)
        closest = self._count(table[table["is_closest"]]).tolist()
        whole = np.bincount(table["gene"][~table["is_cut"]], minlength=len(counts)).tolist()
        self.genomes.append(genome)
        self._counts.append(counts.astype(np.uint32))

        cells = self._cells_of_copies(copies, [name.replace(",", "%2C") for name in contig_names])
        bounds = table["gene"].searchsorted(np.arange(len(counts) + 1)).tolist()
        genome_cell = as_cell(genome)
        lines = []
        for gene, (count, (first, end)) in enumerate(
            zip(counts.tolist(), pairwise(bounds), strict=True)
        ):
            found = _ABSENT
            if first < end:
                status = "present" if whole[gene] else "cut"
                lists = "\t".join(map(",".join, zip(*cells[first:end], strict=True)))
                found = f"{count}\t{status}\t{closest[gene]}\t{as_cell(lists)}"
            lines.append(f"{self._names[gene]}\t{genome_cell}\t{found}\n")
        return "".join(lines).encode()

    @property
    def counts(self) -> np.ndarray:
        """The copies, with a row for each gene and a column for each genome."""
        return np.column_stack(self._counts)

    def rtab_text(self) -> Iterator[bytes]:
        """Write gene_presence_absence.Rtab, as Roary and Panaroo do."""
        yield ("\t".join(["Gene", *map(as_cell, self.genomes)]) + "\n").encode()
        cells = np.full((len(self.genomes), 2), ord("\t"), np.uint8)
        for name, counts in zip(self._names, self.counts, strict=True):
            cells[:, 1] = ord("0") + (counts > 0)
            yield name.encode() + cells.tobytes() + b"\n"

    def roary_text(self) -> Iterator[bytes]:
        """Write gene_presence_absence.csv. A cell names the gene, or is empty."""
        columns = _ROARY_COLUMNS.split(",")
        yield _csv_line([*columns, *map(as_cell, self.genomes)])
        for name, counts in zip(self._names, self.counts, strict=True):
            isolates, sequences = int(np.count_nonzero(counts)), int(counts.sum())
            about = [name, "", "", isolates, sequences, round(sequences / max(1, isolates), 2)]
            about += [""] * (len(columns) - len(about))
            yield _csv_line([*about, *(name if count else "" for count in counts.tolist())])

    def _count(self, copies: Table) -> Ints:
        """Cut pieces count by their coverage. A gene that has only pieces has at least one copy."""
        weights = np.where(copies["is_cut"], copies["coverage"], 1)
        totals = np.bincount(copies["gene"], weights, len(self._genes))
        counts: Ints = np.maximum(np.floor(totals + 0.5), totals > 0).astype(np.int64)
        return counts

    def _cells_of_copies(self, copies: Copies, contig_names: list[str]) -> list[tuple[str, ...]]:
        table = copies.table
        places = [
            f"{contig_names[contig]}:{start + 1}-{end}({'-' if is_reverse else '+'})"
            for contig, start, end, is_reverse in table[
                ["contig", "start", "end", "is_reverse"]
            ].tolist()
        ]
        shares = self._as_text(table["identity"]), self._as_text(table["coverage"])
        return [
            (place, identity, coverage, *allele)
            for place, identity, coverage, allele in zip(
                places, *shares, self._alleles_of(copies), strict=True
            )
        ]

    def _as_text(self, shares: Floats) -> list[str]:
        """They are rounded down, so that only a perfect copy gets 1."""
        steps = (shares * _SHARE_STEPS + 1e-9).astype(np.int64)
        return [self._shares[step] for step in steps.tolist()]

    def _alleles_of(self, copies: Copies) -> Iterator[tuple[str, str]]:
        """Yield the allele and the frame of each copy."""
        records = copies.table[["gene", "is_reverse", "is_cut"]].tolist()
        for copy, ((gene, is_reverse, is_cut), bases) in enumerate(
            zip(records, copies.bases, strict=True)
        ):
            if is_cut:
                yield _NO_ALLELE, "cut"
                continue
            if b"N" in bases:
                yield _NO_ALLELE, frame_of(self._genes[gene], copies, copy)
                continue
            known = self._alleles[gene]
            own = reverse_complement_bytes(bases) if is_reverse else bases
            digest = blake2b(own, digest_size=12).digest()
            if digest not in known:
                known[digest] = str(len(known) + 1), frame_of(self._genes[gene], copies, copy)
            yield known[digest]


def _csv_line(cells: Sequence[object]) -> bytes:
    line = StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL, lineterminator="\n").writerow(cells)
    return line.getvalue().encode()
