"""Deciding which records of an assembly's file are which haplotype.

Most files hold one haplotype, which the sample sheet or else the file's name names. A file whose
headers are all PanSN (`sample#haplotype#contig`) may hold many:

    the sheet gives   the headers of x.fa       haplotypes, and their contigs
    nothing           c1, c2                    x#1: c1, c2
    nothing           c1, c2, --split records   c1#1: c1    c2#1: c2
    nothing           a#1#c1, a#2#c1            a#1: c1     a#2: c1
    nothing           a#pat#c1, a#mat#c1        a#1: c1     a#2: c1
    sample s          c1, c2                    s#1: c1, c2
    sample s          a#2#c1, a#2#c2            s#1: c1, c2
    sample s          a#1#c1, a#2#c1            s#1: c1     s#2: c1
    sample s          a#1#c1, b#1#c1            s#1: a#1#c1, b#1#c1, with a warning

A file of segmented viruses is split before this, in `segments.py`.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import TypeAlias

from haploom.core.errors import bad_file, some_of
from haploom.core.names import ContigName
from haploom.formats.sheets.file_lists import file_stem
from haploom.formats.sheets.sample_sheets import DEFAULT_HAPLOTYPE, Assembly, sample_name_problem

# For each sample and haplotype: the name of each contig, and the index of its record in the file.
Haplotypes: TypeAlias = dict[tuple[str, int], dict[str, int]]

# Numbered as the Human Pangenome Reference Consortium does.
HAPLOTYPE_WORDS = {"pat": 1, "paternal": 1, "hap1": 1, "mat": 2, "maternal": 2, "hap2": 2}
_THREE_PARTS = re.compile(r"([^#]+)#([^#]+)#(.+)")
_NUMBER = re.compile(r"(?:h|hap|haplotype)?([0-9]{1,6})")


def split_haplotypes(fasta: Path, assembly: Assembly, names: list[str]) -> Haplotypes:
    """Assign the records to haplotypes, as in the table at the top."""
    haplotype = DEFAULT_HAPLOTYPE if assembly.haplotype is None else assembly.haplotype
    if assembly.sample is None and assembly.split_records:
        return _one_for_each_record(fasta, names, haplotype)
    by_header = _pansn_haplotypes(fasta, names)
    if assembly.sample is None and by_header:
        if assembly.haplotype is not None and {own for _, own in by_header} != {haplotype}:
            cause = f"its PanSN headers contradict haplotype {haplotype} in the sheet"
            raise bad_file(fasta, cause, "Give a sample too, or leave the haplotype empty")
        return by_header

    sample = assembly.sample or assembly.default_sample or file_stem(assembly.fasta)
    if problem := sample_name_problem(sample):
        raise bad_file(fasta, problem, "Rename the file, or name its sample in a sheet")
    if len(by_header) == 1:
        return {(sample, haplotype): by_header.popitem()[1]}
    is_of_one_sample = len({own for own, _ in by_header}) == 1
    if is_of_one_sample and assembly.haplotype is None and not assembly.reads:
        return {(sample, number): contigs for (_, number), contigs in by_header.items()}
    return {(sample, haplotype): {name: index for index, name in enumerate(names)}}


def name_of_reference(file: str, names: list[str], sample: str | None) -> tuple[str, int, str]:
    """Return the sample, haplotype and header prefix that a reference would have as an assembly.

    `sample` is the name that the user gave the reference, if any.
    """
    parts = list(map(_pansn_parts, names))
    if parts[0] and all(own and own[:2] == parts[0][:2] for own in parts):
        contigs = {own.contig: index for index, own in enumerate(parts) if own}
        prefix = header_prefix(contigs, names)
        if sample and sample != parts[0].sample:
            return sample, DEFAULT_HAPLOTYPE, prefix
        return parts[0].sample, parts[0].haplotype, prefix
    return sample or file_stem(file).replace("#", "_"), DEFAULT_HAPLOTYPE, ""


def header_prefix(contigs: dict[str, int], names: list[str]) -> str:
    """Return what the records of all a haplotype's contigs have before their names, as `a#1#`."""
    prefixes = {
        names[index].removesuffix(contig) if names[index].endswith(contig) else ""
        for contig, index in contigs.items()
    }
    return prefixes.pop() if len(prefixes) == 1 else ""


def merging_warnings(file: str, contigs: list[str]) -> list[str]:
    """Warn if the contigs of one haplotype have headers that name several."""
    matches = filter(None, map(_THREE_PARTS.fullmatch, contigs))
    named = sorted({f"{match[1]}#{match[2]}" for match in matches})
    if len(named) < 2:
        return []
    problem = f"it is read as one haplotype, but its headers name several ({some_of(named)})"
    if plain := [name for name in contigs if not _pansn_parts(name)]:
        return [
            f"{file}: {problem}. It is not split because of {some_of(plain)}. Write every header "
            "as sample#1#contig, with a number for the haplotype, and give no sample for the file."
        ]
    return [f"{file}: {problem}. To split it, give no sample for it."]


def _one_for_each_record(fasta: Path, names: list[str], haplotype: int) -> Haplotypes:
    haplotypes: Haplotypes = {}
    for index, name in enumerate(names):
        key = name.replace("#", "_"), haplotype
        if key in haplotypes:
            raise bad_file(fasta, f"two records would be the sample {key[0]!r}", "Rename one")
        haplotypes[key] = {name: index}
    return haplotypes


def _pansn_haplotypes(fasta: Path, names: list[str]) -> Haplotypes:
    """Group the records by their headers. The result is empty unless all of those are PanSN."""
    haplotypes: Haplotypes = defaultdict(dict)
    for index, name in enumerate(names):
        parts = _pansn_parts(name)
        if parts is None:
            return {}
        contigs = haplotypes[parts.sample, parts.haplotype]
        if parts.contig in contigs:  # Such as a#1#c and a#01#c.
            raise bad_file(fasta, f"two records name the contig {name!r}", "Rename one")
        contigs[parts.contig] = index
    return haplotypes


def _pansn_parts(header: str) -> ContigName | None:
    match = _THREE_PARTS.fullmatch(header)
    if match is None:
        return None
    word = match[2].lower()
    digits = _NUMBER.fullmatch(word)
    number = int(digits[1]) if digits else HAPLOTYPE_WORDS.get(word)
    return None if number is None else ContigName(match[1], number, match[3])
