"""A shard's file, which has all that the task for that shard needs, and no more.

It is three things in one bundle, each of which is opened as if it stood alone:

    the `Shard`            the bounds of its windows
    a `ShardMsa`           the pairwise alignments of all haplotypes there
    a `SequenceStore`      an excerpt of the reference
"""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.bundle import Bundle, read_bundle
from haploom.core.store import SequenceStore
from haploom.core.typed_json import unparsed
from haploom.msa.shard_msa import ShardMsa
from haploom.msa.windows import Shard

# No result depends on bases beyond a barrier, but a search along a repeat may look at them.
_REFERENCE_MARGIN = 2000


def write_shard(
    path: Path, shard: Shard, reference: SequenceStore, haplotypes: Iterable[Chains]
) -> None:
    windows = Bundle(unparsed(shard), {})
    alignments = ShardMsa.pairwise(haplotypes, np.array(shard.barriers)).as_bundle()
    excerpt = reference.excerpt(
        shard.start - _REFERENCE_MARGIN,
        shard.end + _REFERENCE_MARGIN,
        reference.overlapping(shard.start, shard.end),
    )
    (windows | alignments | excerpt).write(path)


def read_shard(path: Path) -> Shard:
    return read_bundle(path).meta_as(Shard)
