"""Spelling genomes from a nested VCF and the files beside it, with none of Haploom's code."""

import gzip
import re
from bisect import bisect_left
from collections import defaultdict
from operator import itemgetter

from simulate import apply_variants, reverse_complement


def read_sequences(path):
    records = (record.partition("\n") for record in path.read_text().split(">")[1:])
    return {header: lines.replace("\n", "") for header, _, lines in records}


class Nested:
    def __init__(self, vcf):
        stem = vcf.name.removesuffix(".gz")
        self.fasta = vcf.with_name(f"{stem}.fa")
        self.sequences = read_sequences(self.fasta)
        self.bed = [
            own.split("\t") for own in vcf.with_name(f"{stem}.bed").read_text().splitlines()
        ]
        data = vcf.read_bytes()
        self.records = defaultdict(list)
        for line in (gzip.decompress(data) if vcf.suffix == ".gz" else data).decode().splitlines():
            cells = line.split("\t")
            if cells[0] == "#CHROM":
                samples = cells[9:]
            elif not line.startswith("#"):
                calls = {
                    f"{sample}#{number}": call
                    for sample, cell in zip(samples, cells[9:], strict=True)
                    for number, call in enumerate(cell.split("|"), 1)
                }
                info = dict(own.split("=") for own in cells[7].split(";"))
                start = int(cells[1]) - 1
                self.records[cells[0]].append((start, cells[3], cells[4], info, calls))

    def spell(self, haplotype, name, start=0, end=None):
        """Apply a haplotype's variants to an interval, and those inside its insertions to them."""
        text = self.sequences[name]
        end = len(text) if end is None else end
        variants, reached = [], start
        records = self.records[name]
        for at, ref, alt, info, calls in records[
            bisect_left(records, start, key=itemgetter(0)) : bisect_left(
                records, end, key=itemgetter(0)
            )
        ]:
            if calls[haplotype] == "1":
                assert text[at : at + len(ref)] == ref
                if "NESTED" in info:
                    assert self.sequences[info["NESTED"]] == alt
                    alt = self.spell(haplotype, info["NESTED"])
                shared = max(0, reached - at)  # An indel's first base may be a SNP's too.
                variants.append((at + shared - start, at + len(ref) - start, alt[shared:]))
                reached = at + len(ref)
        return apply_variants(text[start:end], variants)

    def contigs(self):
        """Put each genome's contigs together from the lines of the BED file. Gaps become N."""
        parts = defaultdict(list)
        for name, start, end, place, _, strand in self.bed:
            contig, first, last = re.fullmatch(r"(.+):(\d+)-(\d+)", place).groups()
            text = self.spell("#".join(contig.split("#")[:2]), name, int(start), int(end))
            text = text if strand == "+" else reverse_complement(text)
            parts[contig].append((int(first) - 1, int(last), text))
        contigs = {}
        for contig, own in parts.items():
            texts, reached = [], 0
            for start, end, text in sorted(own):
                assert start >= reached
                texts += "N" * (start - reached), text
                reached = end
            contigs[contig] = "".join(texts)
        return contigs
