"""Judging the reading frame of a lifted coding sequence, and mending the phases of its lines.

The lines of one CDS are joined and translated, in the source and in the target. A CDS may be
partial, or be given without its stop codon, so the target needs a start and a stop only if the
source has them.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from haploom.core.arrays import Bases
from haploom.core.bases import as_text, reverse_complement
from haploom.core.codons import first_fault, genetic_code, read_codons
from haploom.formats.features.gff_attributes import PHASE, STRAND
from haploom.lifting.genome_pair import GenomePair
from haploom.lifting.intervals import Place
from haploom.lifting.locations import excepted_positions
from haploom.lifting.transcripts import Feature, GffLine


def coding_sequences(features: Sequence[Feature]) -> Iterator[list[GffLine]]:
    """Yield the lines of each lifted CDS, from its start to its end.

    They share an ID, or else a transcript. A gene's own children with IDs are each a CDS. GTF has
    the stop codon on lines of its own, which are taken too.
    """
    pooled: dict[Feature, list[GffLine]] = defaultdict(list)
    for feature in features:
        if feature.reason or not feature.lines or feature.lines[0].type != "cds":
            continue
        parents = feature.lifted_parents()
        shared = [own for own in parents if not (own.is_gene and feature.name)]
        for owner in shared if shared and len(feature.lines) == 1 else [feature]:
            pooled[owner] += feature.lines
    for owner, lines in pooled.items():
        stops = (line for own in owner.children for line in own.lines if line.type == "stop_codon")
        lines += [
            stop for stop in stops if not any(own.given.contains(stop.given) for own in lines)
        ]
        if len({(line.given.contig, line.cells[STRAND]) for line in lines}) == 1:
            lines.sort(key=lambda line: line.given.start, reverse=lines[0].cells[STRAND] == "-")
        yield lines  # Of a trans-spliced one, only the file tells the order.


def new_phases(lines: Sequence[GffLine]) -> Iterator[str]:
    """Yield each line's phase, which changes with the lengths of the lines before it."""
    gained = 0
    for line in lines:
        phase = line.cells[PHASE]
        yield str((int(phase) - gained) % 3) if phase.isdecimal() else phase
        gained += line.place.length - line.given.length


def reading_frame(lines: Sequence[GffLine], pair: GenomePair) -> str:
    """Return INTACT, or the first thing that is wrong with a CDS on the target."""
    code = genetic_code(lines[0].attributes.get("transl_table") or "")
    on_source = [line.given._replace(is_reverse=line.cells[STRAND] == "-") for line in lines]
    on_target = [
        line.place._replace(is_reverse=given.is_reverse != line.place.is_reverse)
        for line, given in zip(lines, on_source, strict=True)
    ]
    phase = int(lines[0].cells[PHASE]) if lines[0].cells[PHASE].isdecimal() else 0
    before = read_codons(_spelled(on_source, pair.source_bases)[phase:], code)
    excepted = _excepted_codons(lines, on_target, phase, pair)
    after = read_codons(_spelled(on_target, pair.target_bases)[phase:], code, excepted)

    return first_fault(before, after, bool(excepted))


def _spelled(places: Sequence[Place], bases_at: Callable[[Place], Bases]) -> str:
    parts = (
        reverse_complement(bases_at(own)) if own.is_reverse else bases_at(own) for own in places
    )
    return "".join(map(as_text, parts))


def _excepted_codons(
    lines: Sequence[GffLine], places: Sequence[Place], phase: int, pair: GenomePair
) -> set[int]:
    """Return the numbers of the codons that `transl_except` covers whole, or that end the CDS."""
    positions = [position for line in lines for position in excepted_positions(line)]
    if not positions:
        return set()
    length = pair.lifter.target.lengths[places[0].contig]
    along = np.concatenate(
        [np.arange(own.start, own.end)[:: -1 if own.is_reverse else 1] for own in places]
    )
    is_excepted = np.isin(along[phase:] % length, np.array(positions) % length)
    return set(
        np.flatnonzero(
            np.logical_and.reduceat(is_excepted, np.arange(0, len(is_excepted), 3))
        ).tolist()
    )
