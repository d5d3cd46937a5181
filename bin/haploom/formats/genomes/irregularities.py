"""What was odd about a file of sequences that could be read all the same, and how to say so."""

from dataclasses import dataclass, field

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.bases import N
from haploom.core.errors import some_of

# DNA has the same base twice in a row at a quarter of its positions or more.
_MAX_COMPRESSED_SHARE = 0.02
_MIN_BASES_TO_JUDGE = 200
_MAX_BASES_TO_JUDGE = 1_000_000


@dataclass
class Irregularities:
    empty_records: list[str] = field(default_factory=list)
    gap_marks: int = 0
    ignored_paths: list[str] = field(default_factory=list)
    renamed: list[str] = field(default_factory=list)
    is_compressed: bool = False

    def check_homopolymers(self, bases: Bases) -> None:
        start = bases[:_MAX_BASES_TO_JUDGE]
        is_repeated = (start[1:] == start[:-1])[start[1:] != N]
        if len(is_repeated) >= _MIN_BASES_TO_JUDGE:
            self.is_compressed = bool(np.mean(is_repeated) < _MAX_COMPRESSED_SHARE)

    def warnings(self, file: str) -> list[str]:
        found = []
        if self.empty_records:
            found.append(
                f"its empty records are left out: {some_of(self.empty_records)}. "
                "Check that the file is whole."
            )
        if self.gap_marks:
            found.append(
                f"its gap marks (- or .) are dropped, {self.gap_marks:,} in all, and so read as "
                "deletions. If they stand for unknown bases, write N."
            )
        if self.ignored_paths:
            found.append(
                f"its paths are ignored ({some_of(self.ignored_paths)}), and each segment is "
                "read as a contig. If the paths are the genomes or the contigs, give them as "
                "FASTA, as `odgi paths -f` or `vg paths -F` write it."
            )
        if self.renamed:
            found.append(
                "SAM and VCF allow no brackets, quotes or backslashes in a name, so the outputs "
                f"have {some_of(self.renamed)}. Use the build's reference.fa.gz with them."
            )
        if self.is_compressed:
            found.append(
                "it looks homopolymer-compressed, as hardly any base follows the same base. "
                "Give the assembler's final FASTA file, such as Verkko's assembly.fasta."
            )
        return [f"{file}: {text}" for text in found]
