"""Writing genotyped sites as VCF text."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from haploom.genotyping.filters import DESCRIPTIONS
from haploom.genotyping.genotypes import Call
from haploom.genotyping.sites import Site
from haploom.variants.vcf import vcf_header

_FILTERS = "".join(
    f'##FILTER=<ID={name},Description="{text}">\n' for name, text in DESCRIPTIONS.items()
)
_FIELDS = """\
##INFO=<ID=KNOWN,Number=A,Type=Integer,Description="1 if the graph had the allele, 0 if it is new">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Fragments that support each allele">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Fragments at the site">
##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Phred-scaled odds of the next best genotype">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Where the block that reads phase starts">
##FORMAT=<ID=ADF,Number=R,Type=Integer,Description="Of AD, those read on the forward strand">
##FORMAT=<ID=FT,Number=1,Type=String,Description="The filters that this sample's variant fails">
"""
_FORMAT = "GT:AD:DP:GQ:PS:ADF:FT"
_PASS = "PASS"


class Entry(NamedTuple):
    """What one sample adds to one record."""

    text: str
    quality: float | None  # None if the genotype is missing.
    doubts: Sequence[str] | None  # None if it is no variant.


def header(reference: dict[str, Any], samples: Sequence[str]) -> bytes:
    """`reference` has the `names`, `lengths` and `md5` of its sequences."""
    contigs = zip(reference["names"], reference["lengths"], reference["md5"], strict=True)
    return vcf_header(contigs, _FILTERS + _FIELDS, samples).encode()


def entries(sites: Sequence[Site], calls: Iterable[Call]) -> Iterator[Entry]:
    # VCF names a phase block by the position of its first record.
    block_positions = {-1: "."}
    for site, call in zip(sites, calls, strict=True):
        fields = (
            "|".join(["." if allele is None else str(allele) for allele in call.genotype]),
            ",".join([str(reads.total) for reads in call.reads]),
            str(call.depth),
            str(call.genotype_quality),
            block_positions.setdefault(call.block, str(site.locus.offset + 1)),
            ",".join([str(reads.total - reads.reverse) for reads in call.reads]),
            ";".join(call.doubts) or _PASS,
        )
        is_missing = all(allele is None for allele in call.genotype)
        quality = None if is_missing else call.variant_quality
        yield Entry(":".join(fields), quality, call.doubts if call.is_variant else None)


def records(
    sequence_names: Sequence[str], sites: Sequence[Site], columns: Sequence[Sequence[Entry]]
) -> bytes:
    """Write a line for each site. `columns` has the entries of each sample."""
    rows = zip(sites, zip(*columns, strict=True), strict=True)
    return "".join([_line(sequence_names, site, row) for site, row in rows]).encode()


def _line(sequence_names: Sequence[str], site: Site, row: Sequence[Entry]) -> str:
    qualities = [entry.quality for entry in row if entry.quality is not None]
    cells = (
        sequence_names[site.locus.sequence],
        str(site.locus.offset + 1),
        ".",
        site.alleles[0].decode(),
        b",".join(site.alleles[1:]).decode(),
        # Rounded down, so that it is below a filter's limit if the exact value is.
        str(int(sum(qualities))) if qualities else ".",
        _filter([entry.doubts for entry in row if entry.doubts is not None]),
        "KNOWN=" + ",".join(["1" if is_known else "0" for is_known in site.known[1:]]),
        _FORMAT,
        *(entry.text for entry in row),
    )
    return "\t".join(cells) + "\n"


def _filter(doubts_of_carriers: list[Sequence[str]]) -> str:
    """A record passes unless it has variants, and all of them are in doubt."""
    if not doubts_of_carriers or not all(doubts_of_carriers):
        return _PASS
    return ";".join(name for name in DESCRIPTIONS if any(name in own for own in doubts_of_carriers))
