"""Sites as VCF text."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Any

from haploom.genotyping.sites import Site
from haploom.variants.alleles import shared_start
from haploom.variants.vcf import vcf_header

_DEFINITIONS = """\
##INFO=<ID=KNOWN,Number=A,Type=Integer,Description="1 if the graph had the allele, 0 if it is new">
##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">
##FORMAT=<ID=AD,Number=R,Type=Integer,Description="Reads that support each allele">
##FORMAT=<ID=DP,Number=1,Type=Integer,Description="Reads at the site">
##FORMAT=<ID=GQ,Number=1,Type=Integer,Description="Phred-scaled odds of the next best genotype">
##FORMAT=<ID=PS,Number=1,Type=Integer,Description="Where the block that reads phase starts">
"""


def vcf_text(reference: dict[str, Any], sample: str, sites: Iterable[Site]) -> Iterator[bytes]:
    """`reference` has the `names`, `lengths` and `md5` of its sequences."""
    contigs = zip(reference["names"], reference["lengths"], reference["md5"], strict=True)
    yield vcf_header(contigs, _DEFINITIONS, [sample]).encode()
    block_starts: dict[int, int] = {}
    for sequence, own in groupby(sites, key=lambda site: site.sequence):
        for start, alleles, site in sorted(
            ((*_trimmed(site), site) for site in own), key=lambda row: row[0]
        ):
            genotype = "|".join("." if allele is None else str(allele) for allele in site.genotype)
            block = block_starts.setdefault(site.block, start + 1) if site.block >= 0 else "."
            cells = [
                *(reference["names"][sequence], start + 1, ".", alleles[0].decode()),
                *(b",".join(alleles[1:]).decode(), ".", "PASS"),
                "KNOWN=" + ",".join(str(int(known)) for known in site.known[1:]),
                "GT:AD:DP:GQ:PS",
                f"{genotype}:{','.join(map(str, site.reads))}:{site.depth}:{site.quality}:{block}",
            ]
            yield "\t".join(map(str, cells)).encode() + b"\n"


def _trimmed(site: Site) -> tuple[int, list[bytes]]:
    """Without the bases that all alleles share, but for one before an empty allele."""
    tail = shared_start([allele[::-1] for allele in site.alleles])
    alleles = [site.before + allele[: len(allele) - tail] for allele in site.alleles]
    head = min(shared_start(alleles), min(map(len, alleles)) - 1)
    return site.start - 1 + head, [allele[head:] for allele in alleles]
