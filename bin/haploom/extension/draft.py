"""Extending a draft: the package's steps in order, which its `__init__.py` describes."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from haploom.align.chains.haplotype import chain_haplotype, subcontigs_of
from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.core.arrays import Bases, Ints, Table
from haploom.core.lengths import n50
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.core.texts import Texts
from haploom.extension.constraints import K
from haploom.extension.contig_layout import OutputContig, lay_out
from haploom.extension.extensions_tsv import EXTENSION, JOIN, LayoutPart
from haploom.extension.filling import fill_graph
from haploom.extension.guide_axis import Frames
from haploom.extension.joins import find_joins
from haploom.extension.pair_mapping import Pairs, collect_pairs, map_to_guide
from haploom.extension.read_positions import place_reads
from haploom.extension.walking import Extension, extend_ends, limit_in_repeats
from haploom.formats.reads.read_batches import Reads
from haploom.kmers.counts import KmerCounts, count_kmers


@dataclass(frozen=True)
class Extended:
    contigs: dict[str, Bases]
    parts: list[LayoutPart]  # The rows of extensions.tsv.
    figures: dict[str, Any]  # For extension.json.


def extend_draft(
    guide: SequenceStore,
    contigs: SequenceStore,
    batches: Iterable[Reads],
    trust_guide: bool,
    threads: int,
    scratch: Path,
) -> Extended:
    """Extend and join contigs with batches of paired reads. `guide` is a related genome.

    With `trust_guide`, contigs are also joined across repeats that no pair spans. `scratch` is a
    folder for temporary files. Raises `NoPairsError` if the reads do not pair up on the contigs.
    """
    pairs = collect_pairs(contigs, batches, threads)
    frames = Frames.of(contigs, _align_contigs(guide, contigs), pairs, len(guide.bases))
    extensions = _assemble_extensions(guide, frames, pairs, threads)

    repeats = _repeated_kmers(guide, scratch / "repeats")
    joins = find_joins(frames, pairs, extensions, repeats, trust_guide)
    limited = {
        end: limit_in_repeats(extension, repeats, pairs.fragments.length)
        for end, extension in extensions.items()
    }
    return _result(contigs, pairs, list(lay_out(contigs, limited, joins)))


def _align_contigs(guide: SequenceStore, contigs: SequenceStore) -> Table:
    """Align the contigs to the guide, and return the table of their chains."""
    aligner = AnchorAligner(guide, KmerIndex.build(guide.bases))
    parts = subcontigs_of(contigs)
    alignments = [aligner.diagonals(part) for part in parts]
    return chain_haplotype(aligner, parts, alignments, Settings(), in_repeats=False).table


def _assemble_extensions(
    guide: SequenceStore, frames: Frames, pairs: Pairs, threads: int
) -> dict[int, Extension]:
    on_guide = map_to_guide(guide, pairs.bases, threads)
    places, is_rough = place_reads(frames, pairs, on_guide, guide)
    graph, exits = fill_graph(frames, pairs, places, is_rough)
    return extend_ends(graph, exits, frames.contigs, pairs.fragments)


def _repeated_kmers(guide: SequenceStore, path: Path) -> KmerCounts:
    sequences = (Texts.of([guide.sequence(index).tobytes()]) for index in range(len(guide)))
    return count_kmers(sequences, K, path, fewest=2)


def _result(contigs: SequenceStore, pairs: Pairs, outputs: list[OutputContig]) -> Extended:
    parts = [part for output in outputs for part in output.parts]
    figures = {
        "pairs": pairs.total,
        "fragment_length": pairs.fragments.length,
        "fragment_variability": pairs.fragments.variability,
        "extensions": sum(part.kind == EXTENSION for part in parts),
        "joins": sum(part.kind == JOIN for part in parts),
        "before": _sizes(contigs.lengths),
        "after": _sizes(np.array([len(output.bases) for output in outputs])),
    }
    return Extended({output.name: output.bases for output in outputs}, parts, figures)


def _sizes(lengths: Ints) -> dict[str, int]:
    return {
        "contigs": len(lengths),
        "bases": int(lengths.sum()),
        "n50": n50(lengths),
        "longest": int(lengths.max()),
    }
