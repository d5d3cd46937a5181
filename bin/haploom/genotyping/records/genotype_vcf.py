"""Writing genotyped sites as VCF text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from haploom.core.genome_meta import ReferenceMeta
from haploom.genotyping.known.backbone import Backbone
from haploom.genotyping.records.calls import Call
from haploom.genotyping.records.filters import DESCRIPTIONS
from haploom.genotyping.records.record_sites import Site, needs_anchor
from haploom.variants.vcf_writer import vcf_header

_FILTERS = "".join(
    f'##FILTER=<ID={name},Description="{text}">\n' for name, text in DESCRIPTIONS.items()
)
_FIELDS = """\
##INFO=<ID=KNOWN,Number=A,Type=Integer,Description="1 if the graph had the allele, 0 if it is new">
##ALT=<ID=INV,Description="Inversion">
##INFO=<ID=SVTYPE,Number=1,Type=String,Description="The type of a symbolic allele">
##INFO=<ID=END,Number=1,Type=Integer,Description="The last base of a symbolic allele">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Fragments that support each allele">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Fragments at the site">
##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Phred-scaled chance of a wrong genotype">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Where the block that reads phase starts">
##FORMAT=<ID=ADF,Number=R,Type=Integer,Description="Of AD, those read on the forward strand">
##FORMAT=<ID=FT,Number=1,Type=String,Description="The filters that this sample's genotype fails">
##FORMAT=<ID=PL,Number=G,Type=Integer,Description="Phred-scaled likelihood of each genotype">
##FORMAT=<ID=AF,Number=A,Type=Float,Description="The share of AD that each ALT allele has">
"""
_FORMAT = "GT:AD:DP:GQ:PS:ADF:FT:PL:AF"
_PASS = "PASS"


class Entry(NamedTuple):
    """What one sample adds to one record."""

    text: str
    quality: float | None  # None if the genotype is missing.
    is_variant: bool  # Or has one in a part of its reads.
    doubts: Sequence[str]


def header(reference: ReferenceMeta, samples: Sequence[str]) -> bytes:
    contigs = zip(reference.names, reference.lengths, reference.md5, strict=True)
    return vcf_header(contigs, _FILTERS + _FIELDS, samples).encode()


class Head(NamedTuple):
    """What a record says of its site."""

    position: int
    columns: str  # From CHROM to ALT.
    info: str


def heads(sequence_names: Sequence[str], backbone: Backbone, sites: Sequence[Site]) -> list[Head]:
    starts = np.array([site.start for site in sites], np.int64)
    sequences, offsets = (column.tolist() for column in backbone.loci(starts))
    walk_starts = set(backbone.walk_starts.tolist())
    reference = backbone.bases
    found = []
    for site, sequence, offset in zip(sites, sequences, offsets, strict=True):
        alleles = [reference[site.start : site.end], *(own.bases for own in site.variants)]
        info = "KNOWN=" + ",".join(["1" if is_known else "0" for is_known in site.known])
        if not site.variants:
            alleles = [reference[site.start - 1 : site.start], b"<INV>"]
            info += f";SVTYPE=INV;END={offset + site.end - site.start}"
        elif not needs_anchor(site):
            offset += 1
        elif site.start in walk_starts:  # There is no base before it.
            alleles = [own + reference[site.end : site.end + 1] for own in alleles]
            offset += 1
        else:
            alleles = [reference[site.start - 1 : site.start] + own for own in alleles]
        cells = sequence_names[sequence], str(offset), ".", alleles[0].decode()
        found.append(Head(offset, "\t".join([*cells, b",".join(alleles[1:]).decode()]), info))
    return found


def entries(sites: Sequence[Head], calls: Iterable[Call]) -> Iterator[Entry]:
    # VCF names a phase block by the position of its first record.
    block_positions = {-1: "."}
    for site, call in zip(sites, calls, strict=True):
        totals = [reads.total for reads in call.reads]
        total = sum(totals)
        is_missing = all(allele is None for allele in call.genotype)
        fields = (
            "|".join(["." if allele is None else str(allele) for allele in call.genotype]),
            ",".join(map(str, totals)),
            str(call.depth),
            str(call.genotype_quality),
            block_positions.setdefault(call.block, str(site.position)),
            ",".join([str(reads.total - reads.reverse) for reads in call.reads]),
            ";".join(call.doubts) or _PASS,
            ",".join(map(str, call.likelihoods)) or ".",
            ",".join([f"{own / total:.3g}" for own in totals[1:]]) if total else ".",
        )
        quality = None if is_missing else call.variant_quality
        yield Entry(
            ":".join(fields), quality, call.is_variant or "Mixed" in call.doubts, call.doubts
        )


def records(sites: Sequence[Head], columns: Sequence[Sequence[Entry]]) -> bytes:
    """Write a line for each site. `columns` has the entries of each sample."""
    rows = zip(sites, zip(*columns, strict=True), strict=True)
    return "".join([_line(site, row) for site, row in rows]).encode()


def _line(site: Head, row: Sequence[Entry]) -> str:
    qualities = [entry.quality for entry in row if entry.quality is not None]
    cells = (
        site.columns,
        # Rounded down, so that it is below a filter's limit if the exact value is.
        str(int(sum(qualities))) if qualities else ".",
        _filter([entry.doubts for entry in [own for own in row if own.is_variant] or row]),
        site.info,
        _FORMAT,
        *(entry.text for entry in row),
    )
    return "\t".join(cells) + "\n"


def _filter(doubts: list[Sequence[str]]) -> str:
    """A record passes if one of its carriers does, or without carriers, if one sample does."""
    if not all(doubts):
        return _PASS
    return ";".join(name for name in DESCRIPTIONS if any(name in own for own in doubts))
