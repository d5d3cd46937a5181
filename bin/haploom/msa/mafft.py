"""The paper's window aligner: MAFFT on all of each window."""

import io
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from Bio.SeqIO.FastaIO import SimpleFastaParser

from haploom.align.edits import Edits
from haploom.arrays import Bases
from haploom.formats.programs import ProgramError, run_program
from haploom.formats.store import SEPARATOR
from haploom.msa.refine import settle_insertions
from haploom.msa.rows import Rewrite, Rows, edits_of_columns
from haploom.sequence.bases import as_bases

# Rows of the greatest length that one call may hold.
_MAX_LONG_ROWS = 100


def align_windows(
    rows: Rows, bounds: Sequence[int], longest: int, fallbacks: Counter[str]
) -> Edits:
    """A window that is too large, or on which MAFFT fails, keeps its pairwise alignments.

    A window's first and last columns stay as they are, so that no insertion block has two owners.
    """
    interiors = [
        (start + 1, end - 1 - int(rows.ref[end - 1] == SEPARATOR))
        for start, end in pairwise(bounds)
    ]
    rows = rows.with_edits(rows.edits.split_deletions(np.unique(interiors)))
    rewrite = Rewrite(rows)
    for start, end in interiors:
        members = np.flatnonzero((rows.starts < end) & (rows.ends > start))
        ref = rows.ref[start:end].tobytes()
        alleles = rewrite.alleles(members, start, end) if start < end else []
        different = [allele.bases for allele in alleles if allele.bases not in (ref, b"")]
        if not different:
            continue
        lengths = [len(ref), *map(len, different)]
        if max(lengths) > longest or sum(lengths) > longest * _MAX_LONG_ROWS:
            fallbacks["window_too_large"] += 1
        elif (aligned := _run_mafft([ref, *different])) is None:
            fallbacks["mafft_failed"] += 1
        else:
            for allele in alleles:
                if allele.bases:
                    rewrite.realign(
                        allele, edits_of_columns(aligned[ref], aligned[allele.bases], start)
                    )
    return settle_insertions(rewrite.result().edits, fallbacks)


def _run_mafft(sequences: list[bytes]) -> dict[bytes, Bases] | None:
    with TemporaryDirectory() as folder:
        fasta = Path(folder, "window.fa")
        fasta.write_bytes(b"".join(b">%d\n%b\n" % record for record in enumerate(sequences)))
        try:
            output = run_program(["mafft", "--quiet", "--nuc", fasta])
        except ProgramError:
            return None
    rows = [row.upper().encode() for _, row in SimpleFastaParser(io.StringIO(output))]
    if [row.replace(b"-", b"") for row in rows] != sequences or len(set(map(len, rows))) > 1:
        return None
    return dict(zip(sequences, map(as_bases, rows), strict=True))
