"""A build's variants, bubbles, MSA and lift-over, as the types that users work with.

Each function is the body of a method of `Workspace`, whose docstring describes the result.
"""

from collections import Counter
from urllib.parse import unquote

import numpy as np
import polars as pl
from Bio.Align import MultipleSeqAlignment
from Bio.Seq import Seq
from Bio.SeqRecord import SeqRecord

from haploom.core.arrays import Ints, Text
from haploom.core.bases import as_text
from haploom.core.errors import UsageError
from haploom.exporting.bubble_lines import bubble_lines
from haploom.exporting.region_lookup import Region
from haploom.exporting.vcf_records import vcf_lines
from haploom.formats.vcf_reader import ALT, CHROM, FIRST_SAMPLE, POS, REF
from haploom.lifting.intervals import Lifter
from haploom.msa.cram_region import gapped_rows, part_of, whole_rows
from haploom.results.folder import Folder
from haploom.results.index_checks import open_msa

_BUBBLE_SCHEMA = pl.Schema(
    [
        ("chrom", pl.String()),
        ("start", pl.Int64()),
        ("end", pl.Int64()),
        ("repeat_class", pl.String()),
        ("lengths", pl.List(pl.Int64)),
        ("carriers", pl.List(pl.List(pl.String))),
        ("alleles", pl.List(pl.String)),
    ]
)
# What bubbles.bed has for no class or no carrier, and for an allele without bases.
_BED_NONE = "."
_BED_EMPTY_ALLELE = "*"


def variant_table(folder: Folder, kind: str, region: Region | None) -> pl.DataFrame:
    lines = pl.DataFrame({"line": list(vcf_lines(folder, kind, region))}, {"line": pl.String})
    start = _vcf_cell(POS).cast(pl.Int64) - 1
    return lines.select(cells=pl.col("line").str.split("\t")).select(
        chrom=_vcf_cell(CHROM),
        start=start,
        end=start + _vcf_cell(REF).str.len_bytes(),
        ref=_vcf_cell(REF),
        alts=_vcf_cell(ALT).str.split(","),
        **_allele_columns(folder),
    )


def _vcf_cell(column: int) -> pl.Expr:
    return pl.col("cells").list.get(column)


def _allele_columns(folder: Folder) -> dict[str, pl.Expr]:
    """Return, by each haplotype's name, the expression that picks its allele from a record.

    The VCF has a column for each sample, with the alleles of its haplotypes in order, as in 0|1.
    """
    sample_of_haplotype = [sample for sample, _ in folder.haplotypes]
    samples = list(dict.fromkeys(sample_of_haplotype))
    haplotypes_done = Counter[str]()
    columns = {}
    for name, sample in zip(folder.haplotype_names, sample_of_haplotype, strict=True):
        calls = _vcf_cell(FIRST_SAMPLE + samples.index(sample)).str.split("|")
        # The cast turns the dot of a missing call into null.
        columns[name] = calls.list.get(haplotypes_done[sample]).cast(pl.Int32, strict=False)
        haplotypes_done[sample] += 1
    return columns


def bubble_table(folder: Folder, region: Region | None) -> pl.DataFrame:
    rows = []
    for line in bubble_lines(folder, region):
        chrom, start, end, _, repeat_class, lengths, carriers, alleles = line.split("\t")
        rows.append(
            (
                chrom,
                int(start),
                int(end),
                None if repeat_class == _BED_NONE else repeat_class,
                [int(length) for length in lengths.split(",")],
                [_carrier_names(of_allele) for of_allele in carriers.split(";")],
                alleles.replace(_BED_EMPTY_ALLELE, "").split(","),
            )
        )
    return pl.DataFrame(rows, _BUBBLE_SCHEMA, orient="row")


def _carrier_names(text: str) -> list[str]:
    return [unquote(name) for name in text.split(",") if name != _BED_NONE]


def region_alignment(folder: Folder, region: Region) -> MultipleSeqAlignment:
    with open_msa(folder) as cram:
        # A long row is cut into several CRAM records, so here each row is a list of parts.
        rows = whole_rows([part_of(row, region.start, region.end) for row in cram.rows(region)])
        ref = cram.reference(*region)
    # The reference's text comes first, and then that of each part in turn.
    texts = gapped_rows(ref, region.start, [part for parts in rows for part in parts])

    name = f"{folder.settings.reference_name}#0#{region.chrom}"
    records = [_msa_record(name, next(texts), region.start, len(ref), is_reverse=False)]
    for parts in rows:
        # Parts of one row do not overlap, and a gap sorts before every base.
        text = np.maximum.reduce([next(texts) for _ in parts])
        start = int(min(part.offset for part in parts))
        size = sum(len(part.bases) for part in parts)
        records.append(_msa_record(parts[0].name, text, start, size, parts[0].row.reverse))
    return MultipleSeqAlignment(records)


def _msa_record(name: str, text: Text, start: int, size: int, is_reverse: bool) -> SeqRecord:
    strand = -1 if is_reverse else 1
    annotations: dict[str, str | int] = {"start": start, "size": size, "strand": strand}
    return SeqRecord(Seq(as_text(text)), name, description="", annotations=annotations)


def lifted_table(lifter: Lifter, contig: str, positions: Ints) -> pl.DataFrame:
    number = lifter.source.number_of(contig)
    if number is None:
        example = lifter.source.headers[0]
        raise UsageError(
            f"contig {contig!r}: the source has none of this name. Give one such as {example!r}."
        )
    length = lifter.source.lengths[number]
    outside = positions[(positions < 0) | (positions >= length)]
    if len(outside):
        raise UsageError(f"position {outside[0]}: it is not on {contig}. Give 0 to {length - 1}.")
    indexes, contigs, lifted, is_reverse = lifter.lift_bases(number, positions)
    found = pl.DataFrame(
        {
            "index": indexes,
            "contig": pl.Series(lifter.target.headers).gather(contigs),
            "position": lifted,
            "strand": pl.Series(["+", "-"]).gather(is_reverse.astype(np.int64)),
        }
    )
    given = pl.DataFrame({"index": np.arange(len(positions)), "source": positions})
    # The left join gives nulls to a position that was found nowhere.
    return given.join(found, "index", "left", maintain_order="left_right").drop("index")
