"""Multiple alignment of short sequences with abPOA, a partial order aligner."""

from collections.abc import Sequence

import pyabpoa

from haploom.core.arrays import Bases
from haploom.core.bases import as_bases

# abPOA reserves a full matrix for each sequence, and ends the process if it cannot have it.
_MAX_LENGTH = 3000
_MAX_TOTAL_LENGTH = 1_000_000


def align_with_poa(sequences: Sequence[bytes]) -> Bases | None:
    """Align sequences to each other, or return None if they are too large.

    The result is a matrix of letters, with a row for each sequence and '-' for gaps. An empty
    sequence gets a row of gaps.
    """
    lengths = [len(sequence) for sequence in sequences]
    if max(lengths) > _MAX_LENGTH or sum(lengths) > _MAX_TOTAL_LENGTH:
        return None
    aligner = pyabpoa.msa_aligner(gap_open1=6, extra_b=30)
    not_empty = [sequence.decode() for sequence in sequences if sequence]
    aligned = iter(aligner.msa(not_empty, out_cons=False, out_msa=True).msa_seq)
    rows = [next(aligned) if sequence else "" for sequence in sequences]
    width = max(map(len, rows))
    text = "".join(row.ljust(width, "-") for row in rows)
    return as_bases(text).reshape(len(rows), width)
