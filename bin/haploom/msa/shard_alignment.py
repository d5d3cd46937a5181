"""Making the MSA of one shard, which is the stretch of the reference that one task aligns."""

from collections import Counter
from dataclasses import replace

import numpy as np

from haploom.align.chains.unsure import merged
from haploom.core.arrays import Bases
from haploom.core.settings import Settings
from haploom.msa.copies import other_copies
from haploom.msa.doubts import Doubts, as_unsure
from haploom.msa.end_windows import end_windows
from haploom.msa.refine import reconcile, settle_insertions
from haploom.msa.row_ends import align_row_ends
from haploom.msa.rows import Rows
from haploom.msa.shard_msa import NO_LOOSE_ENDS, ShardMsa


def assemble_shard(ref: Bases, msa: ShardMsa, bounds: list[int], settings: Settings) -> ShardMsa:
    """Align a shard's pairwise alignments to each other. `bounds` are those of its windows."""
    fallbacks: Counter[str] = Counter()
    if settings.window_aligner == "mafft":
        from haploom.msa.mafft import align_windows  # Biopython is slow to import.

        edits = align_windows(_as_rows(ref, msa), bounds, settings.max_mafft_length, fallbacks)
    else:
        doubts: Doubts = []
        pairwise = _as_rows(ref, msa)
        edits = reconcile(pairwise, fallbacks, doubts)
        msa = replace(msa, edits=edits, unsure=np.concatenate([msa.unsure, as_unsure(doubts)]))
        reconciled = replace(_as_rows(ref, msa), known_margins=pairwise.known_margins)
        msa = align_row_ends(ref, msa, end_windows(reconciled, msa))
        edits = settle_insertions(msa.edits, fallbacks)
    copies = other_copies(_as_rows(ref, replace(msa, edits=edits)))
    unsure = merged(np.concatenate([msa.unsure, copies]))
    return replace(msa, edits=edits, unsure=unsure, loose=NO_LOOSE_ENDS, fallbacks=fallbacks)


def _as_rows(ref: Bases, msa: ShardMsa) -> Rows:
    """Give each row the interval from its first match to its last, as `Rows` needs it.

    A row may begin or end with substitutions. They lie outside that interval, and stay as they are.
    """
    starts = msa.rows["start"].copy()
    ends = msa.rows["end"].copy()
    runs = msa.edits.runs()
    is_leading = runs.pos == starts[runs.row]
    is_trailing = runs.end == ends[runs.row]
    starts[runs.row[is_leading]] = runs.end[is_leading]
    ends[runs.row[is_trailing]] = runs.pos[is_trailing]
    return Rows(ref, starts, ends, msa.edits, msa.barriers)
