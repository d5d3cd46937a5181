"""Lifting the lines of GFF3 and GTF, which count from 1.

Each line is first lifted by itself. Then `transcripts.py` decides which stay, and those are written
again, with their identity and, for a CDS, the state of its reading frame.
"""

import re
from collections import Counter
from collections.abc import Sequence
from graphlib import CycleError
from pathlib import Path
from urllib.parse import unquote

from haploom.core.codons import INTACT
from haploom.core.errors import bad_file
from haploom.formats.features.gff_attributes import (
    ATTRIBUTES,
    END,
    PHASE,
    SEQUENCE,
    START,
    STRAND,
    Attributes,
    is_gtf,
)
from haploom.lifting.genome_pair import GenomePair, identity_text
from haploom.lifting.intervals import Lifter, NotLiftedError
from haploom.lifting.locations import lift_attributes
from haploom.lifting.outcomes import Lifted, Outcome
from haploom.lifting.reading_frames import coding_sequences, new_phases, reading_frame
from haploom.lifting.transcripts import Feature, GffLine, features_of, settle

IDENTITY = "lift_identity"
READING_FRAME = "reading_frame"
# A line of one of these types that spans its contig describes the contig itself.
_LANDMARK_TYPES = ("region", "chromosome", "contig", "supercontig", "scaffold", "plasmid", "source")
# A circle is taken to be one in the target too if it keeps this share of its length.
_MIN_CIRCLE_SHARE = 0.9
# Other programs look for a contig under its escaped name, so only what would mislead is escaped.
_ESCAPED_IN_NAME = re.compile(r"%|^[>#]")
_ESCAPED_IN_VALUE = re.compile(r"[%;=&,]")


def lift_gff(path: Path, outcomes: Sequence[Outcome], pair: GenomePair, result: Lifted) -> None:
    """Fill in the outcomes, and add to the result's additions and warnings."""
    lifter = pair.lifter
    as_gtf = _is_gtf_file(path, outcomes)
    lines = [GffLine(own, Attributes(own.line.cells, as_gtf)) for own in outcomes]
    circles = {line.cells[SEQUENCE] for line in lines if _is_circular(line)}
    for line in lines:
        _lift_alone(line, lifter, is_on_circle=line.cells[SEQUENCE] in circles)
    try:
        features = features_of(lines)
    except CycleError as error:
        cause = f"the feature {error.args[1][0].name} is its own ancestor"
        raise bad_file(path, cause, "Correct its Parent") from None
    settle(features, lifter)

    # Along the source, so that each contig is spelled once.
    kept = sorted((line for line in lines if not line.outcome.reason), key=lambda own: own.given)
    _drop_dangling_names(features)
    unlifted_keys = Counter(own for line in kept for own in set(lift_attributes(line, lifter)))
    if not as_gtf:
        result.additions += _describe_contigs(features, kept, lifter)
    for line in kept:
        line.attributes.set(IDENTITY, identity_text(pair.identity(line.given, line.place)))
    phases = _judge_frames(features, pair)
    for line in kept:
        line.outcome.text = _text(line, phases.get(line, line.cells[PHASE]), lifter)
    for (key, is_removed), count in sorted(unlifted_keys.items()):
        fate = (
            "could not be lifted, and is left out"
            if is_removed
            else "describes the source, and is copied as it is"
        )
        result.warnings.append(f"on {count:,} lines, the attribute {key} {fate}.")


def _is_gtf_file(path: Path, outcomes: Sequence[Outcome]) -> bool:
    """Most of the lines that have attributes decide, or else the file's name."""
    columns = [own.line.cells for own in outcomes if len(own.line.cells) > ATTRIBUTES]
    as_gtf = sum(map(is_gtf, columns))
    as_gff3 = sum("=" in cells[ATTRIBUTES] and not is_gtf(cells) for cells in columns)
    return as_gtf > as_gff3 if as_gtf or as_gff3 else ".gtf" in path.name.lower()


def _lift_alone(line: GffLine, lifter: Lifter, is_on_circle: bool) -> None:
    """A line may end past its contig. It may also start there if that is said to be circular."""
    may_wrap = not line.attributes.is_gtf
    name = line.cells[SEQUENCE]
    contig = unquote(name) if lifter.source.number_of(name) is None else name
    start, end = int(line.cells[START]) - 1, int(line.cells[END])
    try:
        line.given = lifter.locate(contig, start, end, may_wrap)
        if start == end or (start >= lifter.source.lengths[line.given.contig] and not is_on_circle):
            raise NotLiftedError("out_of_range")
        if _is_landmark(line, lifter):
            line.place = lifter.lift_contig(line.given.contig)
        else:
            line.place = lifter.lift(line.given, may_wrap)
    except NotLiftedError as error:
        (line.outcome.reason,) = error.args


def _is_landmark(line: GffLine, lifter: Lifter) -> bool:
    is_whole = line.given[1:3] == (0, lifter.source.lengths[line.given.contig])
    return is_whole and (line.type in _LANDMARK_TYPES or _is_circular(line))


def _describes_contig(feature: Feature, lifter: Lifter) -> bool:
    return any(_is_landmark(line, lifter) for line in feature.lines)


def _is_circular(line: GffLine) -> bool:
    return (line.attributes.get("Is_circular") or "").lower() == "true"


def _drop_dangling_names(features: Sequence[Feature]) -> None:
    """Take the features that did not lift out of the others' attributes."""
    lost = {feature.name for feature in features if feature.reason}
    for feature in features:
        gone = {own.name for own in feature.parents} - {
            own.name for own in feature.lifted_parents()
        }
        for line in feature.lines if not feature.reason else ():
            for key, unwanted in ("Parent", gone), ("Derives_from", lost):
                names = (line.attributes.get(key) or "").split(",")
                if not unwanted.isdisjoint(names):
                    left = ",".join(name for name in names if name not in unwanted)
                    line.attributes.set(key, *filter(None, [left]))


def _describe_contigs(
    features: Sequence[Feature], kept: list[GffLine], lifter: Lifter
) -> list[str]:
    """Make the lines that describe a contig true of the target's, and return any that are missing.

    GFF3 lets a feature cross an origin only on a contig that is said to be circular.
    """
    target = lifter.target
    crossed = {own.place.contig for own in kept if own.place.end > target.lengths[own.place.contig]}
    described = set()
    taken = {
        feature.name
        for feature in features
        if not feature.reason and not _describes_contig(feature, lifter)
    }

    def id_for(contig: int) -> str:
        name = _escaped(target.headers[contig], _ESCAPED_IN_VALUE)
        return f"{name}:1..{target.lengths[contig]}" if name in taken else name

    for feature in features:
        for line in feature.lines:
            if feature.reason or not _is_landmark(line, lifter):
                continue
            contig = line.place.contig
            is_as_long = line.place.length >= _MIN_CIRCLE_SHARE * line.given.length
            is_circular = contig in crossed or (is_as_long and _is_circular(line))
            # Its other attributes name the source's strain, accession and the like.
            line.attributes = Attributes([], is_gtf=False)
            line.attributes.set(
                "ID", feature.name if feature.name and feature.children else id_for(contig)
            )
            line.attributes.set("Is_circular", *["true"] * is_circular)
            described.add(contig)
    return [
        f"{_escaped(target.headers[contig], _ESCAPED_IN_NAME)}\thaploom\tregion\t1\t"
        f"{target.lengths[contig]}\t.\t+\t.\t"
        f"ID={id_for(contig)};Is_circular=true"
        for contig in sorted(crossed - described)
    ]


def _judge_frames(features: Sequence[Feature], pair: GenomePair) -> dict[GffLine, str]:
    """Mark each line of a CDS, and return their phases. A shared line has the worse mark."""
    phases: dict[GffLine, str] = {}
    verdicts: dict[GffLine, str] = {}
    for lines in sorted(coding_sequences(features), key=lambda own: own[0].given):
        verdict = reading_frame(lines, pair)
        for line, phase in zip(lines, new_phases(lines), strict=True):
            phases.setdefault(line, phase)
            if line.type == "cds" and verdicts.get(line, INTACT) == INTACT:
                verdicts[line] = verdict
    for line, verdict in verdicts.items():
        line.attributes.set(READING_FRAME, verdict)
    return phases


def _text(line: GffLine, phase: str, lifter: Lifter) -> str:
    place = line.place
    name = lifter.target.headers[place.contig]
    if not line.attributes.is_gtf:
        name = _escaped(name, _ESCAPED_IN_NAME)
    cells = [*line.cells[:ATTRIBUTES], str(line.attributes), *line.cells[ATTRIBUTES + 1 :]]
    cells[SEQUENCE], cells[START], cells[END] = name, str(place.start + 1), str(place.end)
    cells[STRAND], cells[PHASE] = place.strand(cells[STRAND]), phase
    return "\t".join(cells)


def _escaped(text: str, marks: re.Pattern[str]) -> str:
    return marks.sub(lambda mark: f"%{ord(mark[0]):02X}", text)
