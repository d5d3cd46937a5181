"""Lifting the coordinates that stand in a feature's attributes.

NCBI and the INSDC write them as in GenBank files, with the strand:

    transl_except=(pos:2301..2303%2Caa:Sec)        anticodon=(pos:complement(4034..4036))
    rpt_unit_range=101..130                        start_range=.,101
"""

import re
from collections.abc import Iterator

from haploom.lifting.intervals import Lifter, NotLiftedError, Place
from haploom.lifting.transcripts import GffLine

_WITH_STRAND = ("transl_except", "anticodon", "tag_peptide")
_WITH_LOCATION = (*_WITH_STRAND, "rpt_unit_range")
# These say between which positions an unsure end lies. A dot stands for no limit.
_END_RANGES = ("start_range", "end_range")
# These have names, or places on other sequences.
_NOT_PLACES = ("ID", "Parent", "Name", "Alias", "Derives_from", "Target", "Dbxref", "inference")

_RANGE = re.compile(r"([0-9]+)(?:\.\.([0-9]+))?")
_BETWEEN_RANGES = re.compile(",|%2C", re.IGNORECASE)
_LOCATION = re.compile(
    r"(?:^|(?<=pos:))(?P<complement>complement\()?(?P<join>(?:join|order)\()?"
    r"(?P<ranges>[0-9.]+(?(join)(?:(?:,|%2[Cc])[0-9.]+)*))(?(join)\))(?(complement)\))"
)
_LIKE_A_RANGE = re.compile(r"([0-9]+)\.\.>?([0-9]+)")


def lift_attributes(line: GffLine, lifter: Lifter) -> Iterator[tuple[str, bool]]:
    """Lift them in place. Yields each key that could not be lifted, and if it was removed."""
    attributes = line.attributes
    fields = list(attributes.items())
    for key in _WITH_LOCATION:
        if values := [value for own, value in fields if own == key]:
            try:
                attributes.set(key, *(_lifted(own, key, line, lifter) for own in values))
            except NotLiftedError:
                attributes.set(key)
                yield key, True
    yield from ((key, True) for key in _lift_end_ranges(line, dict(fields)))
    for key, value in fields:
        if key not in (*_WITH_LOCATION, *_NOT_PLACES) and _is_stale(key, value, line):
            yield key, False


def excepted_positions(line: GffLine) -> Iterator[int]:
    """Yield the positions, from 0, of the codons that `transl_except` gives another meaning."""
    for key, value in line.attributes.items():
        for location in _LOCATION.finditer(value) if key == "transl_except" else ():
            for start, end in _ranges(location):
                yield from range(start, min(end, start + 3))


def _ranges(location: re.Match[str]) -> Iterator[tuple[int, int]]:
    for text in _BETWEEN_RANGES.split(location["ranges"]):
        numbers = _RANGE.fullmatch(text)
        if numbers is None:
            raise NotLiftedError("out_of_range")
        yield int(numbers[1]) - 1, int(numbers[2] or numbers[1])


def _lifted(value: str, key: str, line: GffLine, lifter: Lifter) -> str:
    def lift(start: int, end: int) -> Place:
        contig = lifter.source.names[line.given.contig]
        place = lifter.lift(lifter.locate(contig, start, end, may_wrap=True), may_wrap=True)
        if (place.contig, place.is_reverse) != (line.place.contig, line.place.is_reverse):
            raise NotLiftedError("split")
        return place

    def rewritten(location: re.Match[str]) -> str:
        places = [lift(*own) for own in _ranges(location)]
        if line.place.is_reverse:
            places.reverse()
        texts = (
            f"{own.start + 1}..{own.end}" if own.length > 1 else str(own.end) for own in places
        )
        text = ("," if line.attributes.is_gtf else "%2C").join(texts)
        if location["join"]:
            text = f"{location['join']}{text})"
        is_turned = line.place.is_reverse and key in _WITH_STRAND
        return f"complement({text})" if bool(location["complement"]) != is_turned else text

    lifted, count = _LOCATION.subn(rewritten, value)
    # Some programs give an anticodon as its three bases.
    if count < value.count("pos:") or (not count and _LIKE_A_RANGE.search(value)):
        raise NotLiftedError("out_of_range")
    return lifted


def _lift_end_ranges(line: GffLine, fields: dict[str, str]) -> Iterator[str]:
    """An end that is open to one side stays so. Any other is removed, and its key yielded."""
    given, place = line.given, line.place
    as_given = f".,{given.start + 1}", f"{given.end},."
    as_lifted = f".,{place.start + 1}", f"{place.end},."
    values: list[list[str]] = [[], []]
    for side, key in enumerate(_END_RANGES):
        if fields.get(key) == as_given[side]:
            new_side = side ^ place.is_reverse
            values[new_side].append(as_lifted[new_side])
        elif key in fields:
            yield key
    if fields.keys() & _END_RANGES:
        for key, own in zip(_END_RANGES, values, strict=True):
            line.attributes.set(key, *own)


def _is_stale(key: str, value: str, line: GffLine) -> bool:
    if key == "Gap":  # It describes an alignment to the source, base by base.
        return line.place.length != line.given.length or line.place.is_reverse
    ranges = _LIKE_A_RANGE.findall(value) if ".." in value else []
    return any(
        line.given.start < int(first) <= int(last) <= line.given.end for first, last in ranges
    )
