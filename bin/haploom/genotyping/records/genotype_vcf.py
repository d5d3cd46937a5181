"""Writing genotyped sites as VCF text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Ints, offsets_of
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
# A set of filters is a number with a bit for each, and with one for having passed them all.
_FILTER_BITS = {name: 1 << bit for bit, name in enumerate([_PASS, *DESCRIPTIONS])}
_CELLS_AT_A_TIME = 1 << 18


class Entry(NamedTuple):
    """What one sample adds to one record."""

    text: str
    quality: float | None  # None if the genotype is missing.
    is_variant: bool  # Or has one in a part of its reads.
    doubts: Sequence[str]


class Column(NamedTuple):
    """What one sample adds to all records. Many sites share an entry (`alike_sites.py`)."""

    entries: list[Entry]
    entry_of_site: NDArray[np.integer[Any]]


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


def records(sites: Sequence[Head], columns: Sequence[Column]) -> bytearray:
    """Write a line for each site. `columns` has one for each sample."""
    qualities, filters = _qualities(len(sites), columns), _filters(len(sites), columns)
    lines = bytearray()
    for site, quality, failed, cells in zip(
        sites, qualities, filters, _cells(len(sites), columns), strict=True
    ):
        lines += f"{site.columns}\t{quality}\t{failed}\t{site.info}\t{_FORMAT}\t{cells}\n".encode()
    return lines


def _cells(site_count: int, columns: Sequence[Column]) -> Iterator[str]:
    """Yield the samples' cells of each site, joined."""
    texts = np.array([entry.text for column in columns for entry in column.entries], object)
    first_entries = offsets_of(np.array([len(column.entries) for column in columns]))[:-1]
    step = max(1, _CELLS_AT_A_TIME // len(columns))
    for first in range(0, site_count, step):
        numbers = np.column_stack([own.entry_of_site[first : first + step] for own in columns])
        yield from map("\t".join, texts[first_entries + numbers].tolist())


def _qualities(site_count: int, columns: Sequence[Column]) -> list[str]:
    """Return the QUAL of each site, which is the sum over the samples with a genotype."""
    sums = np.zeros(site_count)
    is_called = np.zeros(site_count, np.bool_)
    for own, entry_of_site in columns:
        sums += np.array([entry.quality or 0.0 for entry in own])[entry_of_site]
        is_called |= np.array([entry.quality is not None for entry in own], np.bool_)[entry_of_site]
    # Rounded down, so that it is below a filter's limit if the exact value is.
    texts: list[str] = np.where(is_called, sums.astype(np.int64).astype(str), ".").tolist()
    return texts


def _filters(site_count: int, columns: Sequence[Column]) -> list[str]:
    """A record passes if one of its carriers does, or without carriers, if one sample does."""
    of_samples = np.zeros(site_count, np.int64)
    of_carriers = np.zeros(site_count, np.int64)
    for own, entry_of_site in columns:
        bits = _filter_bits(own)
        is_carrier = np.array([entry.is_variant for entry in own], np.bool_)
        of_samples |= bits[entry_of_site]
        of_carriers |= (bits * is_carrier)[entry_of_site]
    deciding = np.where(of_carriers > 0, of_carriers, of_samples).tolist()
    texts = {bits: _filter_text(bits) for bits in set(deciding)}
    return [texts[bits] for bits in deciding]


def _filter_bits(own: Sequence[Entry]) -> Ints:
    sets = [sum({_FILTER_BITS[name] for name in entry.doubts or [_PASS]}) for entry in own]
    return np.array(sets, np.int64)


def _filter_text(bits: int) -> str:
    names = [name for name, bit in _FILTER_BITS.items() if bits & bit]
    return _PASS if _PASS in names else ";".join(names)
