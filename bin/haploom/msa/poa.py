"""Multiple alignment of short sequences with abPOA."""

from collections.abc import Sequence

import pyabpoa

from haploom.arrays import Bases
from haploom.sequence.bases import as_bases

# abPOA reserves a full matrix for each sequence, and ends the process if it cannot have it.
MAX_POA_LENGTH, _MAX_POA_BASES = 3000, 1_000_000


def align_with_poa(sequences: Sequence[bytes]) -> Bases | None:
    """A matrix with a row for each sequence and '-' for gaps, or None if they are too large."""
    lengths = [len(sequence) for sequence in sequences]
    if max(lengths) > MAX_POA_LENGTH or sum(lengths) > _MAX_POA_BASES:
        return None
    aligner = pyabpoa.msa_aligner(gap_open1=6, extra_b=30)
    given = [sequence.decode() for sequence in sequences if sequence]
    aligned = iter(aligner.msa(given, out_cons=False, out_msa=True).msa_seq)
    rows = [next(aligned) if sequence else "" for sequence in sequences]
    width = max(map(len, rows))
    return as_bases("".join(row.ljust(width, "-") for row in rows)).reshape(len(rows), width)
