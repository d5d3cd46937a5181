"""The names of nested contigs, which say where their sequence is from.

    HS11286#1#CP003225.1             a whole contig of a haplotype
    HS11286#1#CP003225.1_501_9000    its bases 501 to 9,000
    chr6_4041475_ins                 the insertion whose record is at chr6:4041475
    chr6_4041475_ins2                another one there

They have no colon, as `bcftools consensus` would take what follows it for a region.
"""

import re

from haploom.core.arrays import Interval

# These are written as in a URL. VCF forbids them in a contig's name, or in the value of an INFO
# field.
_MARKS = ":,;=<>\\\"'`()[]{}"
_UNPLACED = re.compile(r"(.+)_([0-9]{1,12})_([0-9]{1,12})")
_INSERTION = re.compile(r"(.+)_([0-9]{1,12})_ins[0-9]*")


def unplaced_contig_name(contig: str, interval: Interval, contig_length: int) -> str:
    name = allowed_name(contig)
    return name if interval == (0, contig_length) else f"{name}_{interval[0] + 1}_{interval[1]}"


def insertion_name(chrom: str, position: int, rank: int) -> str:
    return f"{allowed_name(chrom)}_{position}_ins{rank + 1 if rank else ''}"


def source_of_unplaced(name: str) -> tuple[str, Interval] | None:
    match = _UNPLACED.fullmatch(name)
    return (match[1], (int(match[2]) - 1, int(match[3]))) if match else None


def place_of_insertion(name: str) -> tuple[str, int] | None:
    match = _INSERTION.fullmatch(name)
    return (name_before_escaping(match[1]), int(match[2])) if match else None


def allowed_name(name: str) -> str:
    return re.sub(f"[{re.escape(_MARKS)}]", lambda mark: _escaped(mark[0]), name)


def name_before_escaping(name: str) -> str:
    for mark in _MARKS:
        name = name.replace(_escaped(mark), mark)
    return name


def _escaped(mark: str) -> str:
    return f"%{ord(mark):02X}"
