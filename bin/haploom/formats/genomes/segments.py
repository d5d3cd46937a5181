"""Recognising a file of segmented viruses, and which records are one virus.

Such a file has a record for each segment of each virus, and its headers name both:

    header                                                        sample              contig
    iso1|S                                                        iso1                S
    iso1_PB2                                                      iso1                PB2
    EPI123|HA|A/duck/Laos/7/2020|EPI_ISL_45|A_/_H5N1              A/duck/Laos/7/2020  HA
    CY1.1 Influenza A virus (A/Ohio/1/2009(H1N1)) segment 4 ...   A/Ohio/1/2009       CY1.1

The third is GISAID's, whose fields the user may choose and order. The last is NCBI's.

Assemblers and databases write `|` too, as in `000001F|arrow` and `gnl|Prokka|contig_1`. So one
header proves nothing, and the file must be a table: a virus has several segments, and a segment is
in several viruses.
"""

import re
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from haploom.core.errors import bad_file, some_of

# In the order in which influenza A numbers them.
_INFLUENZA = "PB2", "PB1", "PA", "HA", "NP", "NA", "MP", "NS"
_SEGMENT_OF_NUMBER = dict(zip("12345678", _INFLUENZA, strict=True))
_SEGMENT_OF_GENE = {"M1": "MP", "M2": "MP", "NS1": "NS", "NS2": "NS", "NEP": "NS"}
_SEGMENT_WORD = re.compile(
    rf"{'|'.join(_INFLUENZA)}|HEF?|P3|[SML]|(seg|segment|RNA|DNA|VP|NSP)[-_ ]?(\d\d?|[ABSML])",
    re.IGNORECASE,
)
_SEGMENT_NUMBER = re.compile(r"\d\d?")
_ENDS_IN_SEGMENT = re.compile(rf"(.+)[-_]({'|'.join(_INFLUENZA)})", re.IGNORECASE)
_STRAIN = re.compile(r"[A-D]/[^/]+/.+")
_SUBTYPE = re.compile(r" ?\((H\d*(N\d*)?|N\d+|mixed)\)$", re.IGNORECASE)
_GISAID_ISOLATE = re.compile(r"EPI_ISL_\d+")
_BETWEEN_FIELDS = re.compile(r"_\|_|\|")
_NCBI_VIRUS = re.compile(
    r"\s.*?virus \(([A-D]/.+?)\)(?=[ ,|]|$)|\s.*?\b(?:isolate|strain) (.+?) segment "
)
_NCBI_GENE = re.compile(rf"\(({'|'.join([*_INFLUENZA, *_SEGMENT_OF_GENE])})\)")
_NCBI_SEGMENT = re.compile(r"\bsegment:? (\w+)")


class _Record(NamedTuple):
    virus: str
    segment: str  # It is empty if NCBI's header does not say.
    contig: str
    isolate: str = ""  # GISAID's number, which tells two passages of a strain apart.


class Viruses(NamedTuple):
    # For each virus: the name of each contig, and the index of its record in the file.
    contigs: dict[str, dict[str, int]]
    # The viruses that have a segment more than once.
    repeating: list[str]

    def warnings(self, file: str) -> list[str]:
        if not self.repeating:
            return []
        return [
            f"{file}: a segment is there more than once for {some_of(self.repeating)}. All are "
            "kept as contigs. If they are of different viruses, give each its own name."
        ]


def segmented_viruses(fasta: Path, headers: list[str], may_be_one: bool) -> Viruses | None:
    """Group the records by virus, or return None if this is no file of segmented viruses."""
    records = list(map(_record, headers))
    understood = [record for record in records if record]
    if 2 * len(understood) <= len(records) or not _is_table(understood, may_be_one):
        return None
    if None in records:
        cause = f"it holds segmented viruses, but {headers[records.index(None)]!r} names none"
        raise bad_file(fasta, cause, "Write that header as name|segment")

    ambiguous = _repeating(understood)
    named = [
        own._replace(virus=f"{own.virus}|{own.isolate}")
        if own.isolate and own.virus in ambiguous
        else own
        for own in understood
    ]
    contigs: dict[str, dict[str, int]] = defaultdict(dict)
    copies = Counter[tuple[str, str]]()
    for index, (virus, _, contig, _) in enumerate(named):
        copies[virus, contig] += 1
        number = copies[virus, contig]
        contigs[virus][contig if number == 1 else f"{contig}|{number}"] = index
    return Viruses(dict(contigs), sorted(_repeating(named)))


def segments_of_one(fasta: Path, headers: list[str]) -> list[str] | None:
    """Name the contigs of one virus, whose headers may all start alike, as `A/New York/1|HA` do."""
    viruses = segmented_viruses(fasta, headers, may_be_one=True)
    if viruses is None or len(viruses.contigs) > 1 or viruses.repeating:
        return None
    (contigs,) = viruses.contigs.values()
    return list(contigs)


def _is_table(records: list[_Record], may_be_one: bool) -> bool:
    cells = {(record.virus, record.segment) for record in records if record.segment}
    viruses = {virus for virus, _ in cells}
    segments = {segment for _, segment in cells}
    if len(cells) == len(viruses):
        return False
    is_any_shared = len(cells) > len(segments)
    are_all_known = all(map(_SEGMENT_WORD.fullmatch, segments))
    return is_any_shared or (are_all_known and (may_be_one or len(viruses) > 1))


def _repeating(records: list[_Record]) -> set[str]:
    counts = Counter((record.virus, record.segment) for record in records if record.segment)
    return {virus for (virus, _), count in counts.items() if count > 1}


def _record(header: str) -> _Record | None:
    header = " ".join(header.split())
    record = _of_ncbi(header) or _of_fields(header) or _of_suffix(header)
    if record is None or not (record.virus + record.contig).isprintable():
        return None
    virus = _SUBTYPE.sub("", record.virus).replace("#", "_")
    return record._replace(virus=virus, segment=record.segment.upper()) if virus else None


def _of_ncbi(header: str) -> _Record | None:
    """The contig keeps its accession, by which NCBI's annotation names it."""
    accession = header.split()[0]
    virus = _NCBI_VIRUS.match(header, len(accession))
    if virus is None:
        return None
    name = virus[1] or virus[2]
    segment = ""
    if gene := _NCBI_GENE.search(header, virus.end()):
        segment = _SEGMENT_OF_GENE.get(gene[1], gene[1])
    elif named := _NCBI_SEGMENT.search(header):
        segment = _SEGMENT_OF_NUMBER.get(named[1], named[1]) if name[:2] == "A/" else named[1]
    return _Record(name, segment, accession)


def _of_fields(header: str) -> _Record | None:
    fields = list(filter(None, map(str.strip, _BETWEEN_FIELDS.split(header))))
    if len(fields) < 2:
        return None
    if not _SEGMENT_WORD.fullmatch(fields[-1]) and not _STRAIN.fullmatch(fields[-1]):
        fields[-1] = fields[-1].split()[0]  # A description may follow.
    strain = _first(_STRAIN, fields)
    if len(fields) == 2:
        virus, segment = fields[::-1] if strain == fields[1] else fields
        if virus.upper() in _INFLUENZA and not _SEGMENT_WORD.fullmatch(segment):
            virus, segment = segment, virus
        return _Record(virus, segment, segment.replace(" ", "_"))
    isolate = _first(_GISAID_ISOLATE, fields)
    virus = strain or isolate or fields[0]
    fields.remove(virus)
    segment = _first(_SEGMENT_WORD, fields) or _first(_SEGMENT_NUMBER, fields)
    if not segment:
        return None
    return _Record(virus, segment, segment.replace(" ", "_"), isolate if strain else "")


def _of_suffix(header: str) -> _Record | None:
    match = _ENDS_IN_SEGMENT.fullmatch(header.split()[0])
    return _Record(match[1], match[2], match[2]) if match else None


def _first(pattern: re.Pattern[str], fields: list[str]) -> str:
    return next(filter(pattern.fullmatch, fields), "")
