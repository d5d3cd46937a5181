"""The files of nested variants: the VCF, and beside it its sequences and where they are from."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from hashlib import md5
from itertools import chain
from pathlib import Path
from typing import NamedTuple, Self

from haploom.core.errors import UsageError
from haploom.exporting.selection import Selection
from haploom.exporting.vcf_records import (
    CARRIED,
    MISSING,
    record_of,
    sample_columns,
)
from haploom.formats.files.output_files import is_stream, write_text
from haploom.formats.genomes.fasta import fasta_text
from haploom.nesting.carriers import NestedContig
from haploom.nesting.insertions import Insertions, shared_insertions
from haploom.nesting.nested_records import line_of, records_of
from haploom.nesting.top_level import SortedLine, TopLevel
from haploom.nesting.unplaced_contigs import reference_contigs, whole_genomes
from haploom.results.folder import Folder
from haploom.results.reference_bases import reference_store
from haploom.variants.vcf_writer import BUILD_DEFINITIONS, index_of_vcf, index_vcf, vcf_header

_DEFINITIONS = f"""{BUILD_DEFINITIONS}\
##INFO=<ID=NESTED,Number=1,Type=String,Description="The contig with the variants inside ALT">
"""


class NestedFiles(NamedTuple):
    vcf: Path
    fasta: Path
    bed: Path

    @classmethod
    def beside(cls, vcf: Path) -> Self:
        """The names keep `.vcf`, so that no FASTA file of the user's is replaced."""
        if is_stream(vcf):
            raise UsageError(
                f"{vcf}: a nested VCF has a FASTA file beside it. Give --output a file."
            )
        stem = vcf.name.removesuffix(".gz")
        return cls(vcf, vcf.with_name(f"{stem}.fa"), vcf.with_name(f"{stem}.bed"))

    def with_index(self, longest_sequence: int) -> list[Path | None]:
        return [*self, index_of_vcf(self.vcf, longest_sequence)]

    def write(
        self,
        contigs: Sequence[NestedContig],
        lines: Iterable[str],
        samples: Sequence[str],
    ) -> None:
        described = [
            (own.name, len(own.bases), md5(own.bases.data, usedforsecurity=False).hexdigest())
            for own in contigs
        ]
        write_text(self.fasta, fasta_text((own.name, own.bases) for own in contigs))
        # samtools would trust the index of an earlier file of this name.
        self.fasta.with_name(f"{self.fasta.name}.fai").unlink(missing_ok=True)
        write_text(self.bed, map(str.encode, chain.from_iterable(map(_bed_lines, contigs))))
        header = vcf_header(described, _DEFINITIONS, samples)
        write_text(self.vcf, map(str.encode, chain([header], lines)))
        index_vcf(self.vcf, max((length for _, length, _ in described), default=0))


def export_nested(folder: Folder, chosen: Selection, files: NestedFiles) -> None:
    """A region of the reference has its insertions, and no unplaced sequence."""
    columns = sample_columns(chosen)
    reference = reference_store(folder)
    top_level = TopLevel(folder, chosen, reference)
    insertions = shared_insertions(folder, chosen, top_level)
    contigs = [own for own in insertions.contigs if _has_variants(own)]
    if chosen.region is None:
        sequences, unplaced = whole_genomes(folder, chosen.haplotypes, reference)
        contigs += unplaced
    else:
        sequences = reference_contigs(folder, reference)
    names = {own.name for own in contigs}
    nested = (record for own in contigs for record in records_of(own, len(chosen.haplotypes)))
    lines = chain(
        _lines_on_reference(folder, chosen, top_level, insertions, names),
        (line_of(record, columns) for record in nested),
    )
    files.write([*sequences, *contigs], lines, list(columns))


def _has_variants(contig: NestedContig) -> bool:
    return any(own.variants for carried in contig.carried.values() for own in carried)


def _lines_on_reference(
    folder: Folder,
    chosen: Selection,
    top_level: TopLevel,
    insertions: Insertions,
    contig_names: set[str],
) -> Iterator[str]:
    columns = sample_columns(chosen)
    ranks = top_level.sequences
    merged = sorted(
        (
            ranks[record.chrom],
            record.position,
            line_of(record, columns, [f"NESTED={name}"] * (name in contig_names)),
        )
        for record, name in insertions.merged
    )

    def others() -> Iterator[SortedLine]:
        numbers = chosen.numbers
        has_everyone = len(numbers) == len(folder.haplotypes)
        for rank, position, line in top_level.lines():
            chrom, _, _, ref, alt, _ = line.split("\t", 5)
            lost = insertions.lost_carriers.get((chrom, position, ref, alt), ())
            if has_everyone and not lost:
                yield rank, position, f"{line}\n"
                continue
            record = record_of(line, numbers)
            for carrier in lost:
                record.calls[carrier] = MISSING
            if CARRIED in record.calls:
                yield rank, position, line_of(record, columns)

    return (line for *_, line in heapq.merge(others(), merged, key=lambda own: own[:2]))


def _bed_lines(contig: NestedContig) -> Iterator[str]:
    for _, carried in sorted(contig.carried.items()):
        for own in sorted(carried, key=lambda own: own.start):
            if origin := own.origin:
                place = f"{origin.contig}:{origin.start + 1}-{origin.end}"
                strand = "-" if origin.is_reverse else "+"
                yield f"{contig.name}\t{own.start}\t{own.end}\t{place}\t0\t{strand}\n"
