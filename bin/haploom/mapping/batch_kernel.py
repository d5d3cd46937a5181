"""The kernel that maps a batch of reads, or of pairs. The package's docstring lists its steps."""

import numpy as np

from haploom.core.arrays import Bases, Flags, Ints
from haploom.core.bases import flip
from haploom.core.kernels.jit import kernel
from haploom.mapping.hits import READ, no_hits
from haploom.mapping.mapping_quality import digest_of, select_hits
from haploom.mapping.points import BothStrands
from haploom.mapping.read_search import hits_of_pair, hits_of_read
from haploom.mapping.seed_table import Seeds
from haploom.mapping.strands import Strands
from haploom.mapping.wavefront import Waves


@kernel
def both_strands(bases: Bases) -> BothStrands:
    flipped = np.empty(len(bases), np.uint8)
    flip(bases, flipped)
    return BothStrands(bases, flipped)


@kernel
def map_batch(
    strands: Strands,
    seeds: Seeds,
    waves: Waves,
    reads: tuple[Bases, Ints],
    is_wanted: Flags,
    longest_fragment: int,
) -> tuple[Ints, Ints]:
    """Map the wanted `reads`, which are bases and offsets. Returns the same two of `Hits`.

    Unless `longest_fragment` is 0, reads 0 and 1 are a pair, and 2 and 3, and so on.
    """
    bases, offsets = reads
    reported = no_hits()
    is_paired = longest_fragment > 0
    for index in range(0, len(offsets) - 1, 2 if is_paired else 1):
        if not is_wanted[index]:
            continue
        read = both_strands(bases[offsets[index] : offsets[index + 1]])
        digest = digest_of(read.forward)
        if is_paired:
            mate = both_strands(bases[offsets[index + 1] : offsets[index + 2]])
            of_read, of_mate = hits_of_pair(
                strands, seeds, waves, (read, mate), longest_fragment, digest
            )
            _report(of_read, index, digest, reported)
            _report(of_mate, index + 1, digest, reported)
        else:
            found = hits_of_read(strands, seeds, waves, read)
            _report(found, index, digest, reported)
    return _end_to_end(reported)


@kernel
def _report(found: list[Ints], read: int, digest: np.uint64, reported: list[Ints]) -> None:
    """Select among the candidates of the read with this index, and add its hits to `reported`."""
    for hit in select_hits(found, digest):
        hit[READ] = read
        reported.append(hit)


@kernel
def _end_to_end(hits: list[Ints]) -> tuple[Ints, Ints]:
    """Copy hits into one array. Returns it, and their offsets in it."""
    offsets = np.zeros(len(hits) + 1, np.int64)
    for index, hit in enumerate(hits):
        offsets[index + 1] = offsets[index] + len(hit)
    data = np.empty(offsets[-1], np.int64)
    for index, hit in enumerate(hits):
        for at in range(len(hit)):
            data[offsets[index] + at] = hit[at]
    return data, offsets
