"""Making the MSA of one shard, which is the stretch of the reference that one task aligns."""

from collections import Counter
from dataclasses import replace

from haploom.arrays import Bases, Ints
from haploom.msa.refine import refine
from haploom.msa.rows import Rows
from haploom.msa.shard_msa import ShardMsa
from haploom.settings import Settings


def assemble_shard(ref: Bases, msa: ShardMsa, bounds: list[int], settings: Settings) -> ShardMsa:
    """Align a shard's pairwise alignments to each other. `bounds` are those of its windows."""
    starts, ends = _matched_spans(msa)
    rows = Rows(ref, starts, ends, msa.edits, msa.barriers)
    fallbacks: Counter[str] = Counter()
    if settings.window_aligner == "mafft":
        from haploom.msa.mafft import align_windows  # Biopython is slow to import.

        edits = align_windows(rows, bounds, settings.max_mafft_length, fallbacks)
    else:
        edits = refine(rows, fallbacks)
    return replace(msa, edits=edits, fallbacks=fallbacks)


def _matched_spans(msa: ShardMsa) -> tuple[Ints, Ints]:
    """Return each row's interval from its first match to its last, as `Rows` needs it.

    A row may begin or end with substitutions. They lie outside that interval, and stay as they are.
    """
    starts = msa.rows["start"].copy()
    ends = msa.rows["end"].copy()
    runs = msa.edits.runs()
    is_leading = runs.pos == starts[runs.row]
    is_trailing = runs.end == ends[runs.row]
    starts[runs.row[is_leading]] = runs.end[is_leading]
    ends[runs.row[is_trailing]] = runs.pos[is_trailing]
    return starts, ends
