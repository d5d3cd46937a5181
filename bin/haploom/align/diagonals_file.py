"""The diagonals of a haplotype's pieces, as `align_contigs` hands them to `chain_alignments`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from haploom.align.alignment import Alignment
from haploom.formats.bundle import read_bundle, write_bundle


def write_diagonals(path: Path, diagonals: Sequence[list[Alignment]]) -> None:
    table = [
        (piece, d.ref_start, d.query_start, d.reverse, len(d.cigar))
        for piece, found in enumerate(diagonals)
        for d in found
    ]
    cigars = [np.zeros(0, np.int64), *(d.cigar for found in diagonals for d in found)]
    write_bundle(path, {"pieces": len(diagonals)}, table=np.array(table, np.int64), cigars=cigars)


def read_diagonals(path: Path) -> list[list[Alignment]]:
    bundle = read_bundle(path)
    diagonals: list[list[Alignment]] = [[] for _ in range(bundle.meta["pieces"])]
    offset = 0
    for piece, ref_start, query_start, reverse, size in bundle["table"].tolist():
        cigar = bundle["cigars"][offset : offset + size]
        diagonals[piece].append(Alignment(ref_start, query_start, cigar, bool(reverse)))
        offset += size
    return diagonals
