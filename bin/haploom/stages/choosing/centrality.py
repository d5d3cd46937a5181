"""Choosing a reference: the most central of the most complete genomes.

A genome's *sketch* is a sample of its distinct k-mers, chosen by their hashes, so that all genomes
sample the same ones. Comparing each pair of sketches would take quadratic time. But what a genome
shares with all others together follows from how many genomes hold each of its k-mers:

    k-mer     p  q  r  s      shared with the others   in it or another, summed   likeness
    a         x  x  x         2 + 1 + 1 = 4            3 + 4 = 7                  4 / 7
    b         x  x            2 + 1     = 3            3 + 4 = 7                  3 / 7
    c         x     x  x      2 + 1 + 0 = 3            4 + 4 = 8                  3 / 8
    holders   3  2  2  1

The *likeness* is Jaccard's index, pooled over the other genomes, and the highest is most central.

Before that, the genomes that would be a poor reference are set aside: those that have little of
what the others have, the short ones, and those in many pieces. Length is counted in distinct
k-mers, so that neither gaps nor further copies of a repeat add to it.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from haploom.align.local.kmer_index import all_sampled
from haploom.core.arrays import Bases, Flags, Hashes, Ints
from haploom.core.bases import gapless_spans
from haploom.core.bundle import read_bundle, write_bundle
from haploom.core.typed_json import unparsed

K = 21
# A sketch has up to about so many k-mers, which measures a share to within 1%.
_SKETCH_SIZE = 1 << 15
_BLOCK_LENGTH = 1 << 20
# The holders are counted for so many sketches at a time.
_BATCH_SIZE = 256

# A genome that shares under half as much as the best is of something else, or a fragment.
_MIN_SHARED = 0.5
# A full length is one that a tenth of the genomes reach. A few contaminated ones do not set it.
_FULL_LENGTH_QUANTILE = 0.9
# A finished genome may lack plasmids, and is still better than a longer draft. So length is first
# judged loosely, and strictly only among the genomes in the fewest pieces.
_LOOSE_LENGTH = 0.8
_STRICT_LENGTH = 0.95
_MAX_PIECES_OVER_FEWEST = 1.5
# Pieces are counted up to this share of the bases, so that small plasmids do not count (L90).
_SHARE_IN_PIECES = 0.9


@dataclass(frozen=True)
class _SketchMeta:
    sampling: int  # A power of two. The sketch has the hashes that are multiples of it.
    bases: int  # Outside gaps.
    pieces: int


class Choice(NamedTuple):
    number: int
    reason: str


def write_sketch(path: Path, contigs: Iterable[Bases], length: int) -> None:
    """Sketch a genome. `length` is that of all its contigs."""
    sampling = 1 << (length // _SKETCH_SIZE).bit_length()
    hashes = [np.zeros(0, np.uint64)]
    pieces = [0]
    for bases in contigs:
        pieces += [end - start for start, end in gapless_spans(bases)]
        for start in range(0, len(bases), _BLOCK_LENGTH):
            block = bases[start : start + _BLOCK_LENGTH + K - 1]
            hashes.append(all_sampled(block, K, sampling)[0].copy())
    totals = np.cumsum(sorted(pieces, reverse=True))
    count = int(totals.searchsorted(_SHARE_IN_PIECES * totals[-1])) + 1
    meta = _SketchMeta(sampling, int(totals[-1]), count)
    write_bundle(path, unparsed(meta), hashes=np.unique(np.concatenate(hashes)))


def choose_central(sketches: Sequence[Path]) -> Choice:
    """Of equally good genomes, the one with most bases is taken, and then the first."""
    metas = [read_bundle(path).meta_as(_SketchMeta) for path in sketches]
    pieces = np.array([meta.pieces for meta in metas])
    sizes, shared = shared_kmers(sketches, max(meta.sampling for meta in metas))
    in_either = (len(sizes) - 2) * sizes + sizes.sum() - shared
    likeness = shared / np.maximum(1, in_either)

    is_related = shared >= _MIN_SHARED * shared.max()
    is_long = _long_among(is_related, sizes, _LOOSE_LENGTH)
    is_whole = is_long & (pieces <= _MAX_PIECES_OVER_FEWEST * pieces[is_long].min())
    is_complete = _long_among(is_whole, sizes, _STRICT_LENGTH)
    complete = np.flatnonzero(is_complete).tolist()
    best = max(complete, key=lambda own: (likeness[own], metas[own].bases, -own))

    set_aside = {
        "with little of the others' sequence": ~is_related,
        "short": (is_related & ~is_long) | (is_whole & ~is_complete),
        "in more pieces": is_long & ~is_whole,
    }
    counts = ", ".join(f"{own.sum():,} {why}" for why, own in set_aside.items() if own.any())
    rank = f"the most central of the {len(complete):,} most complete"
    reason = (
        f"it is {rank if len(complete) > 1 else 'the most complete'} of {len(metas):,} genomes"
        f"{f' (set aside: {counts})' if counts else ''}. It has {metas[best].bases:,} bases, "
        f"{_SHARE_IN_PIECES:.0%} of them in {pieces[best]:,} "
        f"{'piece' if pieces[best] == 1 else 'pieces'}, and shares {likeness[best]:.1%} of its "
        f"{K}-mers with the others (Jaccard; the median genome {np.median(likeness):.1%})"
    )
    return Choice(best, reason)


def shared_kmers(sketches: Sequence[Path], sampling: int) -> tuple[Ints, Ints]:
    """Return each sketch's size, and the k-mers that it shares with the others, summed."""
    kmers = np.zeros(0, np.uint64)
    holders = np.zeros(0, np.int64)
    for start in range(0, len(sketches), _BATCH_SIZE):
        batch = np.concatenate(list(_thinned(sketches[start : start + _BATCH_SIZE], sampling)))
        new, counts = np.unique(batch, return_counts=True)
        kmers, places = np.unique(np.append(kmers, new), return_inverse=True)
        holders = np.bincount(places, np.append(holders, counts), len(kmers)).astype(np.int64)
    figures = [
        (len(own), holders[kmers.searchsorted(own)].sum() - len(own))
        for own in _thinned(sketches, sampling)
    ]
    sizes, shared = np.array(figures, np.int64).T
    return sizes, shared


def _thinned(sketches: Sequence[Path], sampling: int) -> Iterator[Hashes]:
    for path in sketches:
        hashes = read_bundle(path)["hashes"]
        yield hashes[hashes % np.uint64(sampling) == 0]


def _long_among(is_candidate: Flags, sizes: Ints, share: float) -> Flags:
    full = np.quantile(sizes[is_candidate], _FULL_LENGTH_QUANTILE, method="lower")
    is_long: Flags = is_candidate & (sizes >= share * full)
    return is_long
