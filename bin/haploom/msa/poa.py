"""Multiple alignment of short sequences with SPOA, a partial order aligner."""

from collections.abc import Sequence

import spoa

from haploom.core.arrays import Bases
from haploom.core.bases import as_bases

# SPOA fills a whole matrix for each sequence.
_MAX_LENGTH = 3000
_MAX_TOTAL_LENGTH = 1_000_000
_GLOBAL = 1
# In SPOA's terms: a match, a mismatch, and the first and each further base of a gap at two rates.
_SCORES = {"m": 2, "n": -4, "g": -8, "e": -2, "q": -25, "c": -1}


def align_with_poa(sequences: Sequence[bytes]) -> Bases | None:
    """Align sequences to each other, or return None if they are too large.

    The result is a matrix of letters, with a row for each sequence and '-' for gaps. An empty
    sequence gets a row of gaps.
    """
    lengths = [len(sequence) for sequence in sequences]
    if max(lengths) > _MAX_LENGTH or sum(lengths) > _MAX_TOTAL_LENGTH:
        return None
    not_empty = [sequence.decode() for sequence in sequences if sequence]
    _, msa = spoa.poa(not_empty, algorithm=_GLOBAL, genmsa=True, **_SCORES)
    aligned = iter(msa)
    rows = [next(aligned) if sequence else "" for sequence in sequences]
    width = max(map(len, rows))
    text = "".join(row.ljust(width, "-") for row in rows)
    return as_bases(text).reshape(len(rows), width)
