"""Seeded bacterial drafts with an open pangenome. Shares no code with the product."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from genomes import Model, apply_variants, dna, reverse_complement, substituted

_LENGTH = 2_000_000
_CONTIGS = 40
# Each strain has two islands of this length, and a plasmid of as much, that no other has.
_OWN_LENGTH = 33_334


def write_bacteria(folder: Path, count: int) -> tuple[Path, list[Path]]:
    """Return the reference and the drafts.

    Besides its own sequence, each strain has one of 20 phages at a random place, and one of 10
    plasmids.
    """
    folder.mkdir()
    rng = np.random.default_rng(1)
    chromosome = Model().chromosome(rng, _LENGTH)
    phages = [dna(rng, 30_000) for _ in range(20)]
    plasmids = [dna(rng, 50_000) for _ in range(10)]
    reference = folder / "reference.fa"
    reference.write_bytes(b">chromosome\n%b\n" % chromosome.bases.tobytes())

    drafts = [folder / f"strain{number:04d}.fa" for number in range(count)]
    for draft in drafts:
        strain = np.frombuffer(apply_variants(chromosome.bases, chromosome.draw(rng)), np.uint8)
        phage = substituted(rng, phages[rng.integers(len(phages))], 0.001)
        islands = [phage, dna(rng, _OWN_LENGTH), dna(rng, _OWN_LENGTH)]
        places = rng.integers(len(strain), size=len(islands)).tolist()
        insertions = [(at, at, own.tobytes()) for at, own in zip(places, islands, strict=True)]
        text = apply_variants(strain, sorted(insertions))
        cuts = np.unique([0, *rng.integers(len(text), size=_CONTIGS - 1), len(text)])
        contigs = [text[start:end] for start, end in pairwise(cuts)]
        contigs.append(substituted(rng, plasmids[rng.integers(len(plasmids))], 0.001).tobytes())
        contigs.append(dna(rng, _OWN_LENGTH).tobytes())
        turned = (reverse_complement(own) if rng.integers(2) else own for own in contigs)
        draft.write_bytes(b"".join(b">c%d\n%b\n" % record for record in enumerate(turned)))
    return reference, drafts
