"""Telling a sample's new alleles from sequencing errors, by how many fragments show them.

An edit (a difference between a read and the graph) is *supported* if at least two fragments, and a
tenth of the reads there, show it. It is then only a candidate, which the second mapping tests.

Long reads seldom agree on every base of a structural variant. So their long edits count together if
they lie near each other and change the length alike, and the commonest stands for them all:

    left flank      5000   5000   5003   5000   9000
    length change   +312   +311   +312   +312   +312
                    `--- one edit, with 4 reads ---'
"""

from collections import Counter

import numpy as np

from haploom.arrays import Ints, changes
from haploom.genotyping.edits import Edit, FoundEdits
from haploom.genotyping.flow import Floats
from haploom.sequence.lengths import MIN_SV_LENGTH

_MIN_FRAGMENTS = 2
_MIN_SHARE_OF_DEPTH = 0.1
# Noisy reads repeat an error more often.
_MIN_SHARE_IF_NOISY = 0.2
_MIN_FRAGMENTS_IF_NOISY = 4
_MAX_SHIFT = 100
_MAX_LENGTH_RATIO = 1.1


def supported_edits(found: FoundEdits, fragments: Ints, depths: Floats, noisy: bool) -> list[Edit]:
    """`fragments` and `depths` have, for each edit, the one that shows it and the depth there."""
    needed = np.maximum(_MIN_FRAGMENTS, _MIN_SHARE_OF_DEPTH * depths)
    if noisy:
        needed = np.maximum(_MIN_FRAGMENTS_IF_NOISY, _MIN_SHARE_IF_NOISY * depths)
    order = np.lexsort((fragments, found.hashes))
    # Mates that overlap show an edit twice.
    order = order[changes(found.hashes[order], fragments[order])]
    growths = (np.diff(found.offsets) - (found.rights - found.lefts - 1))[order]
    is_long = abs(growths) >= MIN_SV_LENGTH

    short = order[~is_long]
    firsts = np.flatnonzero(changes(found.hashes[short]))
    counts = np.diff(firsts, append=len(short))
    edits = [found.edit(index) for index in short[firsts][counts >= needed[short[firsts]]]]
    for group in _alike(order[is_long], found.lefts[order[is_long]], growths[is_long]):
        if len(group) >= needed[group].min():
            edits.append(_typical([found.edit(index) for index in group]))
    return edits


def _alike(indexes: Ints, lefts: Ints, growths: Ints) -> list[Ints]:
    """Group the `indexes` of edits by their places, and then by their changes of length."""
    if not len(indexes):
        return []
    by_place = np.argsort(lefts)
    places = np.empty(len(lefts), np.int64)
    places[by_place] = np.cumsum(np.diff(lefts[by_place], prepend=0) > _MAX_SHIFT)
    order = np.lexsort((abs(growths), growths > 0, places))
    sizes = abs(growths[order])
    is_first = changes(places[order], growths[order] > 0)
    is_first[1:] |= sizes[1:] > _MAX_LENGTH_RATIO * sizes[:-1]
    return np.split(indexes[order], np.flatnonzero(is_first)[1:])


def _typical(edits: list[Edit]) -> Edit:
    """Choose the commonest edit, or else one of the median length."""
    by_length = sorted(edits, key=lambda edit: (len(edit.bases) - edit.right + edit.left, edit))
    commonest, count = Counter(by_length).most_common(1)[0]
    return commonest if count > 1 else by_length[len(edits) // 2]
