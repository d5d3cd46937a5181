"""The window aligner of the NovoGraph paper: MAFFT on the whole of each window.

A window is a stretch of about 10 kb of the reference. The pairwise alignments only say which
bases of a row belong to it. The distinct sequences that the rows spell there, and the reference's
own, are given to MAFFT, and its columns replace those of the pairwise alignments.
"""

import io
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from Bio.SeqIO.FastaIO import SimpleFastaParser

from haploom.align.base.edits import Edits
from haploom.core.arrays import Bases
from haploom.core.bases import as_bases
from haploom.core.programs import ProgramError, run_program
from haploom.core.store import SEPARATOR
from haploom.formats.files.scratch import scratch_folder
from haploom.msa.refine import settle_insertions
from haploom.msa.rows import Rewrite, Rows, edits_of_columns

# One call of MAFFT gets at most as many bases as this many sequences of the greatest length.
_MAX_LONG_ROWS = 100


def align_windows(
    rows: Rows, bounds: Sequence[int], max_length: int, fallbacks: Counter[str]
) -> Edits:
    """Align the window between each two `bounds`, and return the edits of all rows.

    A window keeps its pairwise alignments if it is too large, as when a sequence has more than
    `max_length` bases, or if MAFFT fails on it. `fallbacks` counts both cases. A MAFFT that is
    killed or runs out of memory raises a `KilledError`, as results must not depend on the machine.
    """
    interiors = [_interior(rows.ref, start, end) for start, end in pairwise(bounds)]
    rows = rows.with_edits(rows.edits.split_deletions(np.unique(interiors)))
    rewrite = Rewrite(rows)
    for start, end in interiors:
        if start >= end:
            continue
        ref = rows.ref[start:end].tobytes()
        overlapping = np.flatnonzero((rows.starts < end) & (rows.ends > start))
        # A row that has lost all of the window has nothing to align.
        alleles = [allele for allele in rewrite.alleles(overlapping, start, end) if allele.bases]
        alternatives = [allele.bases for allele in alleles if allele.bases != ref]
        if not alternatives:
            continue
        sequences = [ref, *alternatives]
        if _is_too_large(sequences, max_length):
            fallbacks["window_too_large"] += 1
        # MAFFT hides some signals, SIGTERM among them, so only a failure that repeats is its own.
        elif (aligned := _run_mafft(sequences) or _run_mafft(sequences)) is None:
            fallbacks["mafft_failed"] += 1
        else:
            for allele in alleles:
                edits = edits_of_columns(aligned[ref], aligned[allele.bases], start)
                rewrite.realign(allele, edits)
    # Insertions that MAFFT has not placed still need their columns.
    return settle_insertions(rewrite.result().edits, fallbacks)


def _interior(ref: Bases, start: int, end: int) -> tuple[int, int]:
    """Leave out a window's first and last base, so that no two windows insert at one position."""
    if ref[end - 1] == SEPARATOR:  # The last window of a sequence includes what separates them.
        end -= 1
    return start + 1, end - 1


def _is_too_large(sequences: list[bytes], max_length: int) -> bool:
    lengths = [len(sequence) for sequence in sequences]
    return max(lengths) > max_length or sum(lengths) > max_length * _MAX_LONG_ROWS


def _run_mafft(sequences: list[bytes]) -> dict[bytes, Bases] | None:
    """Return each sequence's row, with '-' for gaps. None means a failure or an unsound result."""
    with scratch_folder() as folder:
        fasta = folder / "window.fa"
        fasta.write_bytes(b"".join(b">%d\n%b\n" % record for record in enumerate(sequences)))
        try:
            # With --quiet, MAFFT would not say that it has run out of memory.
            output = run_program(["mafft", "--nuc", fasta])
        except ProgramError:
            return None
    rows = [row.upper().encode() for _, row in SimpleFastaParser(io.StringIO(output))]
    keeps_sequences = [row.replace(b"-", b"") for row in rows] == sequences
    has_one_width = len(set(map(len, rows))) == 1
    if not (keeps_sequences and has_one_width):
        return None
    return dict(zip(sequences, map(as_bases, rows), strict=True))
