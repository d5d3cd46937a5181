"""A haplotype's variants, normalised, and how two sets of them agree."""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import pysam

from genomes import Variant

CLASSES = ("SNP", "indel", "SV")


def normalised(ref: bytes, variants: Iterable[Variant]) -> set[Variant]:
    """Trimmed and moved as far left as the reference allows. Substitutions come base by base."""
    found = set()
    for start, end, new in variants:
        while start < end and new and ref[end - 1] == new[-1]:
            end, new = end - 1, new[:-1]
        while start < end and new and ref[start] == new[0]:
            start, new = start + 1, new[1:]
        if end - start == len(new) < 50:
            pairs = enumerate(zip(ref[start:end], new, strict=True), start)
            found |= {(at, at + 1, bytes([b])) for at, (a, b) in pairs if a != b}
            continue
        while (
            start
            and (start == end or not new)
            and ref[start - 1] == (new[-1] if new else ref[end - 1])
        ):
            start, end, new = start - 1, end - 1, (ref[start - 1 : start] + new)[: len(new)]
        found.add((start, end, new))
    return found


def class_of(variant: Variant) -> str:
    start, end, new = variant
    return (
        "SNP"
        if end - start == len(new) == 1
        else "indel"
        if max(end - start, len(new)) < 50
        else "SV"
    )


@dataclass
class Agreement:
    counts: Counter[tuple[str, str]] = field(default_factory=Counter)

    def add(self, truth: set[Variant], calls: set[Variant], slack: int = 0) -> None:
        """With `slack`, an indel or SV also agrees with one of its length change that near."""
        for role, own, other in ("truth", truth, calls), ("calls", calls, truth):
            gaps = sorted(
                (start, len(new) - (end - start))
                for start, end, new in other
                if len(new) != end - start
            )
            for variant in own:
                start, end, new = variant
                near = gaps[
                    bisect_left(gaps, (start - slack,)) : bisect_left(gaps, (start + slack,))
                ]
                agrees = variant in other or any(
                    change == len(new) - (end - start) for _, change in near
                )
                self.counts[class_of(variant), role] += 1
                self.counts[class_of(variant), f"agreeing {role}"] += agrees

    def f1(self, kind: str) -> float:
        recall, precision = (
            self.counts[kind, f"agreeing {role}"] / max(1, self.counts[kind, role])
            for role in ("truth", "calls")
        )
        return 2 * recall * precision / (recall + precision or 1)


def vcf_calls(path: Path) -> dict[str, list[Variant]]:
    """By sample, for haploid samples on a reference of one sequence."""
    with pysam.VariantFile(str(path)) as records:
        calls: dict[str, list[Variant]] = {sample: [] for sample in records.header.samples}
        for record in records:
            for sample, call in record.samples.items():
                if call["GT"][0]:
                    end = record.start + len(record.ref or "")
                    allele = str((call.alleles or ())[0]).encode()
                    calls[str(sample)].append((record.start, end, allele))
    return calls


def paf_calls(path: Path) -> Iterator[Variant]:
    """From the cs tags of minimap2's primary alignments."""
    for line in path.read_text().splitlines():
        cells = line.split("\t")
        position = int(cells[7])
        differences = (
            re.findall(r"([:*+-])(\w+)", cells[-1].removeprefix("cs:Z:"))
            if "tp:A:P" in cells
            else []
        )
        for mark, text in differences:
            end = position + (int(text) if mark == ":" else {"*": 1, "+": 0, "-": len(text)}[mark])
            if mark != ":":
                yield position, end, {"*": text[1:], "+": text, "-": ""}[mark].upper().encode()
            position = end
