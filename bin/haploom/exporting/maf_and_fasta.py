"""Exports the MSA as MAF, and the haplotypes as FASTA.

A *row* is a record of msa.cram, and a *part* is what a row has within an interval of the
reference. Whole contigs come from the graph instead, as the MSA lacks their unplaced sequence.
"""

from collections.abc import Iterator

import numpy as np

from haploom.core.arrays import Bases, Text
from haploom.core.errors import UsageError
from haploom.core.names import ContigName
from haploom.exporting.region_lookup import Region
from haploom.exporting.selection import Selection
from haploom.formats.genomes.fasta import fasta_text
from haploom.msa.cram_reader import CramReader, CramRow
from haploom.msa.cram_region import RowExcerpt, gapped_rows, part_of, whole_rows
from haploom.results.built_graph import StreamedGraph
from haploom.results.folder import REFERENCE_FASTA, Folder
from haploom.results.index_checks import open_msa

# The reference bases in a block of the MAF file.
_BLOCK_SPAN = 10_000
# Rows are far longer than a block, so they are decoded once for this many reference bases.
_FETCH_SPAN = 100 * _BLOCK_SPAN


def maf_text(folder: Folder, chosen: Selection) -> Iterator[bytes | Text]:
    yield b"##maf version=1\n"
    region = chosen.region
    ref_lengths = folder.reference_lengths()
    regions = [region] if region else [Region(name, 0, end) for name, end in ref_lengths.items()]
    with open_msa(folder) as cram:
        for block, parts in _blocks(cram, regions, chosen):
            ref = cram.reference(*block)
            ref_text, *texts = gapped_rows(ref, block.start, parts)
            yield b"\na\n"
            yield _maf_line(
                name=str(
                    folder.naming.written(ContigName(folder.naming.reference, 0, block.chrom))
                ),
                start=block.start,
                size=block.end - block.start,
                reverse=False,
                contig_length=ref_lengths[block.chrom],
                text=ref_text,
            )
            for part, text in zip(parts, texts, strict=True):
                if len(part.bases):
                    yield _maf_line_of_part(folder, part, text)
    yield b"\n"


def _chosen_rows(cram: CramReader, region: Region, chosen: Selection) -> list[CramRow]:
    names = {f"{genome.sample}#{genome.haplotype}" for genome in chosen.haplotypes}
    return [row for row in cram.rows(region) if row.haplotype in names]


def _contig_of(row: CramRow) -> ContigName:
    sample, _, haplotype = row.haplotype.rpartition("#")
    return ContigName(sample, int(haplotype), row.contig)


def _blocks(
    cram: CramReader, regions: list[Region], chosen: Selection
) -> Iterator[tuple[Region, list[RowExcerpt]]]:
    """Yield the interval of each block, and the parts of the rows that overlap it."""
    for region in regions:
        for fetched in _divided(region, _FETCH_SPAN):
            rows = _chosen_rows(cram, fetched, chosen)
            for block in _divided(fetched, _BLOCK_SPAN):
                _, start, end = block
                overlapping = (row for row in rows if row.start < end and row.end > start)
                yield block, [part_of(row, start, end) for row in overlapping]


def _divided(region: Region, span: int) -> Iterator[Region]:
    for start in range(region.start, region.end, span):
        yield Region(region.chrom, start, min(region.end, start + span))


def _maf_line_of_part(folder: Folder, part: RowExcerpt, text: Text) -> bytes:
    row = part.row
    size = len(part.bases)
    contig_length = folder.contigs[_contig_of(row)]
    # MAF counts along the strand that is shown.
    start = contig_length - part.offset - size if row.reverse else part.offset
    name = str(folder.naming.written(_contig_of(row)))
    return _maf_line(name, start, size, row.reverse, contig_length, text)


def _maf_line(
    name: str, start: int, size: int, reverse: bool, contig_length: int, text: Text
) -> bytes:
    fields = f"s {name} {start} {size} {_strand(reverse)} {contig_length} "
    return fields.encode() + text.tobytes() + b"\n"


def _strand(reverse: bool) -> str:
    return "-" if reverse else "+"


def haplotypes_text(folder: Folder, chosen: Selection) -> Iterator[bytes | Text]:
    if not chosen.haplotypes:
        raise UsageError(f"--samples: the reference is in {REFERENCE_FASTA}. Name a sample.")
    if chosen.region:
        return fasta_text(_sequences_in_region(folder, chosen.region, chosen))
    return fasta_text(_whole_contigs(folder, chosen))


def _whole_contigs(folder: Folder, chosen: Selection) -> Iterator[tuple[str, Bases]]:
    """Yield the name and the bases of each contig of the chosen haplotypes."""
    graph = StreamedGraph.of_folder(folder)
    owners = {genome[:2] for genome in chosen.haplotypes}
    for name, length in folder.contigs.items():
        walks = graph.take_walks(str(name))
        if name[:2] in owners:
            yield str(folder.naming.written(name)), graph.spell(walks, length)


def _sequences_in_region(
    folder: Folder, region: Region, chosen: Selection
) -> Iterator[tuple[str, Bases]]:
    """Yield a header and the bases, on the reference's strand, of each chain in the region."""
    with open_msa(folder) as cram:
        parts = [part_of(row, *region[1:]) for row in _chosen_rows(cram, region, chosen)]
    # A long chain is stored as several rows.
    for chain in whole_rows(parts):
        start = min(part.offset for part in chain)
        bases = np.concatenate([part.bases for part in chain])
        if len(bases):
            strand = _strand(chain[0].row.reverse)
            name = folder.naming.written(_contig_of(chain[0].row))
            yield f"{name}:{start + 1}-{start + len(bases)} strand={strand}", bases
