"""Haploom's SNPs on real MHC haplotypes beside MUMmer's, and why the two differ."""

from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pysam
from numpy.typing import NDArray

from datasets import Dataset
from genomes import reverse_complement
from measure import available, build_command, measure, report
from sequences import joined_sequence, write_fasta

# For each base of the reference, the position of the haplotype's base that lies on it. It counts
# from 1, is negative for the other strand, and is 0 for none.
Partners = NDArray[np.int64]

_SV_LENGTH = 50
_BIN = 250_000


def snps_on_mhc(mhc: Dataset, scratch: Path) -> None:
    print("SNPs on mhc against MUMmer's (nucmer, delta-filter -1)")
    if not available("nucmer", "delta-filter"):
        return
    measure(build_command(mhc.reference, mhc.assemblies, scratch / "out"))
    ref = joined_sequence(mhc.reference)
    write_fasta(scratch / "ref.fa", {"ref": ref})
    fates: dict[str, Counter[str]] = {"Haploom": Counter(), "MUMmer": Counter()}
    bins: Counter[int] = Counter()
    for assembly in mhc.assemblies:
        query = joined_sequence(assembly)
        partners = {
            "Haploom": _of_haploom(scratch / "out", assembly.name.split(".")[0], len(ref)),
            "MUMmer": _of_mummer(query, len(ref), scratch),
        }
        for own, other in ("Haploom", "MUMmer"), ("MUMmer", "Haploom"):
            for position, fate in _fates(ref, query, partners[own], partners[other]):
                fates[own][fate] += 1
                bins[position // _BIN] += fate != "has it too"
    for program, counts in fates.items():
        print(f"  {program}'s {counts.total():,} SNPs. The other program")
        for fate, count in counts.most_common():
            report(f"  {fate}", count / counts.total())
    for number, count in bins.most_common(4):
        title = f"share of the disputed ones from {number * _BIN:,} to {(number + 1) * _BIN:,}"
        report(title, count / bins.total())


def _fates(ref: bytes, query: bytes, own: Partners, other: Partners) -> Iterator[tuple[int, str]]:
    """Yield the position of each SNP in `own`, and what the other alignment has there."""
    # A partner is an index into this, and so is a negative one.
    letters = np.frombuffer(b"N" + query + reverse_complement(query), np.uint8)
    is_snp = (letters[own] != np.frombuffer(ref, np.uint8)) & (letters[own] != ord("N"))
    for position in np.flatnonzero(is_snp).tolist():
        if letters[other[position]] == letters[own[position]]:
            yield position, "has it too"
        elif not other[position - _SV_LENGTH // 2 : position + _SV_LENGTH // 2].any():
            yield position, "aligns nothing there"
        elif not other[position] or abs(other[position] - own[position]) < _SV_LENGTH:
            yield position, "has its gaps at other bases"
        else:
            yield position, "aligns another copy of a repeat there"


def _of_haploom(folder: Path, sample: str, length: int) -> Partners:
    partners = np.zeros(length, np.int64)
    reference = str(folder / "reference.fa.gz")
    with pysam.AlignmentFile(str(folder / "msa.cram"), reference_filename=reference) as rows:
        for row in rows:
            if row.get_tag("RG") != f"{sample}#1":
                continue
            start = int(str(row.get_tag("co")))
            first = -(start + row.query_length) if row.is_reverse else start + 1
            position = row.reference_start
            for operation, count in row.cigartuples or ():
                if operation == pysam.CMATCH:
                    partners[position : position + count] = first + np.arange(count)
                position += count * (operation in (pysam.CMATCH, pysam.CDEL))
                first += count * (operation in (pysam.CMATCH, pysam.CINS))
    return partners


def _of_mummer(query: bytes, length: int, scratch: Path) -> Partners:
    """A delta file has a line for each alignment, and then the distance to each of its gaps."""
    files = scratch / "ref.fa", write_fasta(scratch / "query.fa", {"query": query})
    measure(["nucmer", "-p", scratch / "all", *files])
    measure(["delta-filter", "-1", scratch / "all.delta"], scratch / "best.delta")
    partners = np.zeros(length, np.int64)
    position = end = first = 0
    for line in (scratch / "best.delta").read_text().splitlines()[3:]:
        numbers = list(map(int, line.split()))
        if len(numbers) > 1:
            position, end = numbers[0] - 1, numbers[1]
            first = numbers[2] if numbers[2] < numbers[3] else -numbers[2]
            continue
        (gap,) = numbers
        count = abs(gap) - 1 if gap else end - position
        partners[position : position + count] = first + np.arange(count)
        position += count + (gap > 0)
        first += count + (gap < 0)
    return partners
