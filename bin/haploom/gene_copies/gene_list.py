"""Reading the genes to search for: as sequences, or as intervals of one of the build's genomes."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from graphlib import CycleError
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import numpy as np

from haploom.core.arrays import Bases, Interval, union_of
from haploom.core.bases import as_bases, as_text, reverse_complement
from haploom.core.codons import USUAL_CODE, Code, Reading, genetic_code, read_codons
from haploom.core.errors import bad_file, some_of
from haploom.formats.features.feature_lines import Line, Shape, feature_lines
from haploom.formats.features.gff_attributes import (
    END,
    NAME_KEYS,
    SEQUENCE,
    START,
    STRAND,
    Attributes,
    is_gtf,
)
from haploom.formats.files.input_files import read_blocks
from haploom.formats.genomes.fasta import database_records, without_ambiguity
from haploom.formats.genomes.genbank_embl import is_flat_file
from haploom.lifting.outcomes import Outcome
from haploom.lifting.transcripts import Feature, GffLine, features_of
from haploom.results.genomes import Contigs

_BED_NAME, _BED_STRAND = 3, 5
# Features that are genes although no line calls them so, as Prokka writes them.
_GENE_LIKE_TYPES = ("cds", "rna", "transcript")
_WHOLE_SEQUENCE_TYPES = ("region", "chromosome", "contig", "source")


class Coding(NamedTuple):
    """The open reading frame of a gene."""

    exons: list[Interval]  # In order along the gene.
    is_reverse: bool
    code: Code
    reading: Reading


class Probed(NamedTuple):
    """A gene that is searched for."""

    name: str
    bases: Bases
    coding: Coding | None


class _Located(NamedTuple):
    line: int
    name: str
    contig: str
    interval: Interval
    is_reverse: bool
    # On the contig. If it is None, the whole gene may be a reading frame, on either strand.
    exons: list[Interval] | None = None
    code: Code = USUAL_CODE
    parts: Sequence[Interval] = ()  # The gene's own lines.


def holds_sequences(path: Path) -> bool:
    head = next(read_blocks(path))
    return head.lstrip().startswith(b">") or is_flat_file(head)


def genes_as_sequences(path: Path) -> Iterator[Probed]:
    for name, chunks in database_records(path):
        bases = as_bases(without_ambiguity(b"".join(chunks)))
        yield Probed(name, bases, _frame_of_whole(bases))


def genes_on_genome(
    path: Path, contigs: Contigs, spell: Callable[[int], Bases]
) -> Iterator[Probed]:
    """Yield the genes of a GFF3, GTF or BED file. `spell` gives a contig's bases by its number."""
    for given in _located_genes(path):
        number = contigs.number_of(given.contig)
        if number is None:
            cause = f"line {given.line} is on {given.contig}, which the genome lacks"
            remedy = f"Name the file's genome with --from. This one has {some_of(contigs.headers)}"
            raise bad_file(path, cause, remedy)
        length = contigs.lengths[number]
        gene = _around_origin(given, length)
        start, end = gene.interval
        # GFF3 writes a gene across the origin of a circle with an end beyond the contig's.
        if not 0 <= start < min(end, length) or end > start + length:
            cause = f"line {gene.line} is no interval of {gene.contig}, which has {length:,} bases"
            raise bad_file(path, cause, "Correct it, or name the file's genome with --from")
        yield _probed(gene, spell(number).take(np.arange(start, end), mode="wrap"))


def _around_origin(gene: _Located, length: int) -> _Located:
    """A gene whose lines lie at both ends of a contig goes on past its end."""
    starts, ends = union_of(list(gene.parts))
    if gene.interval != (0, length) or len(starts) < 2:
        return gene
    widest = int(np.argmax(starts[1:] - ends[:-1]))
    start, end = int(starts[widest + 1]), int(ends[widest]) + length
    exons = [
        (first + length, last + length) if first < start else (first, last)
        for first, last in gene.exons or []
    ]
    return gene._replace(interval=(start, end), exons=exons)


def distinct_genes(genes: Iterable[Probed]) -> list[Probed]:
    """Drop a gene that repeats another's name and bases. One with only its name gets `_2`."""
    by_name: dict[str, Probed] = {}
    for gene in genes:
        name, count = gene.name, 1
        while name in by_name and not np.array_equal(by_name[name].bases, gene.bases):
            count += 1
            name = f"{gene.name}_{count}"
        by_name.setdefault(name, gene._replace(name=name))
    return list(by_name.values())


def coding_bases(bases: Bases, exons: list[Interval], is_reverse: bool) -> str:
    joined = np.concatenate([bases[start:end] for start, end in exons])
    return as_text(reverse_complement(joined) if is_reverse else joined)


def _frame(bases: Bases, exons: list[Interval], is_reverse: bool, code: Code) -> Coding | None:
    reading = read_codons(coding_bases(bases, exons, is_reverse), code)
    is_open = not (reading.length % 3 or reading.has_internal_stop)
    return Coding(exons, is_reverse, code, reading) if is_open else None


def _frame_of_whole(bases: Bases) -> Coding | None:
    """Without an annotation, a frame needs a stop codon, and on the other strand a start."""
    for is_reverse in False, True:
        frame = _frame(bases, [(0, len(bases))], is_reverse, USUAL_CODE)
        if frame and frame.reading.has_stop and (frame.reading.has_start or not is_reverse):
            return frame
    return None


def _probed(gene: _Located, forward: Bases) -> Probed:
    start, end = gene.interval
    name = gene.name or f"{gene.contig}:{start + 1}-{end}"
    bases = reverse_complement(forward) if gene.is_reverse else forward
    if gene.exons is None:
        return Probed(name, bases, _frame_of_whole(bases))
    exons = [
        (end - last, end - first) if gene.is_reverse else (first - start, last - start)
        for first, last in gene.exons
    ]
    return Probed(name, bases, _frame(bases, sorted(exons), False, gene.code) if exons else None)


def _located_genes(path: Path) -> list[_Located]:
    lines = [line for line in feature_lines(path) if line.cells]
    if odd := next((line for line in lines if line.shape < Shape.BED), None):
        cause = f"line {odd.number} is neither FASTA, GFF3 nor BED"
        raise bad_file(path, cause, "Give the genes in one of those formats")
    genes = [_of_bed(line) for line in lines if line.shape == Shape.BED]
    genes += _of_gff(path, [line for line in lines if line.shape == Shape.GFF])
    if not genes:
        raise bad_file(path, "it holds no gene", "Give the genes as FASTA, GFF3 or BED")
    return sorted(genes, key=lambda gene: gene.line)


def _of_bed(line: Line) -> _Located:
    contig, start, end = line.cells[:3]
    name = "".join(line.cells[_BED_NAME:][:1])
    is_reverse = line.cells[_BED_STRAND:][:1] == ["-"]
    interval = int(start), int(end)
    return _Located(line.number, "" if name == "." else name, contig, interval, is_reverse)


def _of_gff(path: Path, lines: list[Line]) -> Iterator[_Located]:
    """Take the genes. In a file that has none, such as one of repeats, take every feature."""
    try:
        features = features_of(
            GffLine(Outcome(own, None), Attributes(own.cells, is_gtf(own.cells))) for own in lines
        )
    except CycleError:
        raise bad_file(path, "a feature is its own parent", "Correct the file") from None
    roots = [own for own in features if not own.parents]
    genes = [own for own in features if own.is_gene]
    genes += [own for own in roots if not own.is_gene and _is_like_gene(own)]
    others = (own for own in roots if own.extent()[0].type not in _WHOLE_SEQUENCE_TYPES)
    return map(_of_feature, genes or others)


def _is_like_gene(feature: Feature) -> bool:
    """GTF often has no line for a gene, which only its exons name."""
    if not feature.lines:
        return not any(child.is_gene for child in feature.children)
    return feature.lines[0].type.endswith(_GENE_LIKE_TYPES)


def _of_feature(gene: Feature) -> _Located:
    first = gene.extent()[0]
    lines = [own for own in gene.extent() if own.cells[SEQUENCE] == first.cells[SEQUENCE]]
    starts, ends = zip(*map(_interval, lines), strict=True)
    interval = min(starts), max(ends)
    coding = max(_coding_sequences(gene), key=_total_length, default=[])
    exons = np.column_stack(union_of([_interval(line) for line in coding])).tolist()
    is_inside = all(interval[0] <= start and end <= interval[1] for start, end in exons)
    names = map(first.attributes.get, NAME_KEYS if gene.lines else _keys_of_unlisted(first))
    return _Located(
        line=first.outcome.line.number,
        name=unquote(next(filter(None, names), "")),
        contig=unquote(first.cells[SEQUENCE]),
        interval=interval,
        is_reverse=first.cells[STRAND] == "-",
        exons=[(start, end) for start, end in exons] if is_inside else [],
        code=genetic_code(coding[0].attributes.get("transl_table") or "") if coding else USUAL_CODE,
        parts=[_interval(line) for line in gene.lines],
    )


def _keys_of_unlisted(child: GffLine) -> tuple[str, ...]:
    """Where a child's line has the name of a gene that has no line."""
    return ("gene_name", "gene_id") if child.attributes.is_gtf else ("gene", "Parent")


def _coding_sequences(feature: Feature) -> Iterator[list[GffLine]]:
    """Yield the lines of each CDS at or below a feature. Those of one transcript are one CDS."""
    of_type = partial(_lines_of_type, ("cds", "stop_codon"))
    yield of_type(feature)
    if not feature.is_gene or not all(child.name for child in feature.children):
        yield [line for child in feature.children for line in of_type(child)]
    for child in feature.children:
        yield from _coding_sequences(child)


def _lines_of_type(types: tuple[str, ...], feature: Feature) -> list[GffLine]:
    return [line for line in feature.lines if line.type in types]


def _interval(line: GffLine) -> Interval:
    return int(line.cells[START]) - 1, int(line.cells[END])


def _total_length(lines: list[GffLine]) -> int:
    return sum(end - start for start, end in map(_interval, lines))
