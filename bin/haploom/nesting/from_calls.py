"""The nested variants of samples that were genotyped from reads.

`genotype` spells each allele of an insertion, and each known plasmid that a sample carries. Those
sequences are aligned to the build's nested contigs, as an assembly's would be. So the records have
the same contigs and positions as those of `export --format nested-vcf`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from haploom.align.local.subcontig import Subcontig
from haploom.core.arrays import Bases, offsets_of
from haploom.core.bases import N, as_bases, as_text
from haploom.core.bundle import Bundle
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.names import written
from haploom.core.texts import Texts
from haploom.core.typed_json import unparsed
from haploom.exporting.selection import Selection
from haploom.nesting.carriers import NestedContig, forget_indexes
from haploom.nesting.insertions import shared_insertions
from haploom.nesting.likeness import LongAllele
from haploom.nesting.nested_files import NestedFiles
from haploom.nesting.nested_records import line_of, records_of, variants_of
from haploom.nesting.top_level import TopLevel
from haploom.nesting.unplaced_contigs import UnplacedContigs, whole_genomes
from haploom.results.folder import Folder
from haploom.results.genomes import genomes_of
from haploom.results.reference_bases import reference_store

# The insertions of the build are looked up by bins of the reference.
_BIN = 100_000


class CalledSample(NamedTuple):
    name: str
    ploidy: int
    # The name and the consensus of each known piece of unplaced sequence that it carries.
    pieces: Sequence[tuple[str, bytes]]


@dataclass(frozen=True)
class _KnownMeta:
    names: list[str]
    places: list[tuple[str, int] | None]


def known_contigs(folder: Folder) -> Bundle:
    """Return a build's nested contigs, with their variants but without their carriers."""
    everyone = Selection(None, genomes_of(folder))
    reference = reference_store(folder)
    contigs = shared_insertions(folder, everyone, TopLevel(folder, everyone, reference)).contigs
    contigs += whole_genomes(folder, everyone.haplotypes, reference)[1]
    variants = [
        (number, *own) for number, contig in enumerate(contigs) for own in variants_of(contig)
    ]
    arrays = {
        **Texts.of(own.bases.tobytes() for own in contigs).as_arrays("contigs"),
        **Texts.of(own[3] for own in variants).as_arrays("alts"),
        "sites": np.array([own[:3] for own in variants], np.int64).reshape(-1, 3),
    }
    meta = _KnownMeta([own.name for own in contigs], [own.place for own in contigs])
    return Bundle(unparsed(meta), arrays)


def _contigs_in(known: Bundle) -> list[NestedContig]:
    meta = known.meta_as(_KnownMeta)
    sequences = map(as_bases, Texts.from_arrays(known.arrays, "contigs"))
    contigs = list(map(NestedContig, meta.names, sequences, meta.places))
    alts = Texts.from_arrays(known.arrays, "alts")
    for (number, start, end), alt in zip(known["sites"].tolist(), alts, strict=True):
        contigs[number].known.add((start, end, alt))
    return contigs


def write_nested_calls(
    known: Bundle, samples: Sequence[CalledSample], lines: Iterable[str], files: NestedFiles
) -> None:
    """Write the contigs that any sample has. `lines` are the records that `genotype` has made."""
    contigs = _contigs_in(known)
    firsts = offsets_of(np.array([own.ploidy for own in samples])).tolist()
    _add_insertions([own for own in contigs if own.place], lines, firsts)
    unplaced = UnplacedContigs()
    for contig in contigs:
        if not contig.place:
            unplaced.add_contig(contig)
    for sample, first in zip(samples, firsts, strict=False):
        for name, consensus in sample.pieces:
            _add_piece(unplaced, first, as_bases(consensus), f"{written(sample.name)}#1#{name}")
    forget_indexes()

    columns = {
        own.name: list(range(*bounds))
        for own, bounds in zip(samples, pairwise(firsts), strict=True)
    }
    haploid = {name: own[:1] for name, own in columns.items()}
    carried = [own for own in contigs if own.carried]
    nested = (
        line_of(record, columns if contig.place else haploid)
        for contig in carried
        for record in records_of(contig, firsts[-1])
    )
    files.write(carried, nested, list(columns))


def _add_piece(unplaced: UnplacedContigs, haplotype: int, consensus: Bases, name: str) -> None:
    waiting = [Subcontig(0, 0, consensus)]
    while waiting:
        piece = waiting.pop()
        known = np.flatnonzero(piece.bases != N)
        if len(known):
            waiting += unplaced.carry(haplotype, piece.excerpt(known[0], known[-1] + 1), name) or []


def _add_insertions(contigs: list[NestedContig], lines: Iterable[str], firsts: list[int]) -> None:
    by_bin = defaultdict(list)
    for contig in contigs:
        assert contig.place
        chrom, position = contig.place
        known = LongAllele(position, as_text(contig.bases))
        for number in range((position - known.reach) // _BIN, (position + known.reach) // _BIN + 1):
            by_bin[chrom, number].append((known, contig))
    for chrom, called, haplotypes in _long_alleles(lines, firsts):
        near = by_bin[chrom, called.start // _BIN]
        rated = ((called.likeness(known), contig) for known, contig in near)
        likeness, best = max(rated, key=itemgetter(0), default=(0, None))
        if best and likeness:
            # Its record may end elsewhere than the contig's does, so the alignment is local.
            for haplotype in haplotypes:
                best.add_aligned(haplotype, Subcontig(0, 0, as_bases(called.bases)), None)


def _long_alleles(
    lines: Iterable[str], firsts: list[int]
) -> Iterator[tuple[str, LongAllele, list[int]]]:
    """Yield each with its CHROM, and with the haplotypes that have a passing call of it."""
    for line in lines:
        chrom, position, _, _, alts, rest = line.split("\t", 5)
        if len(alts) <= MIN_SV_LENGTH:
            continue
        _, _, _, keys, *cells = rest.split("\t")
        carriers = defaultdict(list)
        for cell, first, end in zip(cells, firsts, firsts[1:], strict=False):
            fields = dict(zip(keys.split(":"), cell.split(":"), strict=True))
            if fields["FT"] == "PASS":
                for haplotype, call in zip(
                    range(first, end), fields["GT"].split("|"), strict=False
                ):
                    carriers[call].append(haplotype)
        for number, alt in enumerate(alts.split(","), 1):
            if len(alt) > MIN_SV_LENGTH and str(number) in carriers:
                yield chrom, LongAllele(int(position), alt), carriers[str(number)]
