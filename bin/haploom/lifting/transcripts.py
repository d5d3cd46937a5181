"""Deciding which genes and transcripts of GFF3 and GTF lift whole.

The lines that share an ID are one *feature*, and features have parents. The exons, CDS and other
leaves below a transcript are its *parts*. A transcript lifts with all of them, in their order and
on one strand, or not at all. Any other parent, as a gene is, keeps the children that lift:

    gene g     |-----------------------|        g stays, with t1
      t1       |e1|          |e3|   |e4|        t1 stays, with e1, e3 and e4
      t2             |e2|    |e3|   |e4|        the target lacks e2, so t2 goes

Features are settled from the leaves up. Then, from the roots down, those go that have no parent
left.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from graphlib import TopologicalSorter
from itertools import pairwise

from haploom.formats.features.gff_attributes import SEQUENCE, TYPE, Attributes
from haploom.lifting.intervals import Lifter, NotLiftedError, Place, span_of
from haploom.lifting.outcomes import Outcome

# The types of which a transcript is made, in lower case, by how their names end.
_PART_TYPES = ("exon", "cds", "utr", "_codon", "match_part")
_GTF_TRANSCRIPT_TYPES = ("transcript", "rna")
_NOWHERE = Place(-1, 0, 0)


@dataclass(eq=False, slots=True)
class GffLine:
    """A line, where it lies on the source, and its `place` on the target."""

    outcome: Outcome
    attributes: Attributes
    given: Place = _NOWHERE
    place: Place = _NOWHERE

    @property
    def cells(self) -> list[str]:
        return self.outcome.line.cells

    @property
    def type(self) -> str:
        return self.cells[TYPE].lower()


@dataclass(eq=False, slots=True)
class Feature:
    """It has no lines if only its children name it, as often in GTF."""

    name: str | None = None
    lines: list[GffLine] = field(default_factory=list)
    parents: list["Feature"] = field(default_factory=list)
    children: list["Feature"] = field(default_factory=list)
    # The children that lift to where this feature does.
    kept: set["Feature"] = field(default_factory=set)
    reason: str | None = None

    @property
    def is_gene(self) -> bool:
        return bool(self.lines) and self.lines[0].type.endswith("gene")

    @property
    def is_part(self) -> bool:
        return bool(self.lines) and self.lines[0].type.endswith(_PART_TYPES)

    @property
    def is_intron(self) -> bool:
        return len(self.lines) == 1 and self.lines[0].type.endswith("intron")

    def parts(self) -> list["Feature"]:
        if not any(child.is_part for child in self.children):
            return []
        leaves = (own for own in self.children if own.is_part or not own.children)
        return [child for child in leaves if not child.is_intron]

    def extent(self) -> list[GffLine]:
        """Return the lines that say where it lies."""
        return self.lines or [line for child in self.children for line in child.extent()]

    def lifted_parents(self) -> list["Feature"]:
        return [parent for parent in self.parents if not parent.reason and self in parent.kept]


def features_of(lines: Iterable[GffLine]) -> list[Feature]:
    """Return the features, children before parents. Raises `graphlib.CycleError`."""
    named: dict[object, Feature] = defaultdict(Feature)
    for line in lines:
        key, parent_keys = _gtf_keys(line) if line.attributes.is_gtf else _gff3_keys(line)
        feature = named[key or line]
        feature.lines.append(line)
        above = [named[own] for own in parent_keys]
        if line.attributes.is_gtf:  # Each of those is the parent of the one before.
            links = list(pairwise([feature, *above]))
        else:
            links = [(feature, parent) for parent in above]
        for child, parent in links:
            if parent not in child.parents:
                child.parents.append(parent)
                parent.children.append(child)
    for key, feature in named.items():
        feature.name = key if isinstance(key, str) else None
    return list(TopologicalSorter({own: own.children for own in named.values()}).static_order())


def _gff3_keys(line: GffLine) -> tuple[object, list[object]]:
    parents = (line.attributes.get("Parent") or "").split(",")
    return line.attributes.get("ID"), [name for name in parents if name]


def _gtf_keys(line: GffLine) -> tuple[object, list[object]]:
    """Return the line's own key, and those of its transcript and gene. Names recur on contigs."""
    keys: list[object] = [
        (line.cells[SEQUENCE], level, name)
        for level in ("transcript_id", "gene_id")
        if (name := line.attributes.get(level))
    ]
    if line.type.endswith("gene") and line.attributes.get("gene_id"):
        return keys[-1], []
    if line.type.endswith(_GTF_TRANSCRIPT_TYPES) and line.attributes.get("transcript_id"):
        return keys[0], keys[1:]
    return None, keys


def settle(features: Sequence[Feature], lifter: Lifter) -> None:
    """Give each feature that does not lift its reason, and each line its last place.

    Each line has been lifted by itself before.
    """
    for feature in features:
        try:
            _settle_with_children(feature, lifter)
        except NotLiftedError as error:
            (feature.reason,) = error.args
    for feature in reversed(features):
        parents = feature.lifted_parents()
        if feature.parents and not parents and not feature.reason:
            feature.reason = _reason_of_orphan(feature)
        for line in feature.lines:
            if feature.reason:
                line.outcome.reason = line.outcome.reason or feature.reason
                continue
            line.outcome.reason = None
            for parent in parents:
                line.place = _counted_on(line.place, parent, lifter)


def _reason_of_orphan(feature: Feature) -> str:
    parent = feature.parents[0]
    if not parent.reason:
        return "split"
    return "parent" if parent.lines else parent.reason


def _settle_with_children(feature: Feature, lifter: Lifter) -> None:
    own_reason = next(filter(None, (line.outcome.reason for line in feature.lines)), None)
    parts = feature.parts()
    if lost := next(filter(None, (part.reason for part in parts)), None):
        raise NotLiftedError(own_reason or ("split" if lost == "split" else "partly_absent"))
    if own_reason:
        _span_children(feature, own_reason, lifter)
    else:
        _put_in_line([*feature.lines, *(line for part in parts for line in part.lines)], lifter)
    for intron in (child for child in feature.children if child.is_intron and parts):
        _put_between(intron, [line for part in parts for line in part.lines])
    children = [child for child in feature.children if not child.reason]
    feature.kept = {*parts, *(child for child in children if _fits(child, feature, lifter))}
    if feature.is_gene and feature.children and not feature.kept:
        raise NotLiftedError(feature.children[0].reason or "split")


def _put_between(intron: Feature, lines: list[GffLine]) -> None:
    """An intron is whatever lies between its exons, however much of it has changed."""
    (own,) = intron.lines
    before = [line.place for line in lines if line.given.end == own.given.start]
    after = [line.place for line in lines if line.given.start == own.given.end]
    if before and after:
        low, high = sorted([before[0], after[0]])
        own.place = low._replace(start=low.end, end=high.start)
        intron.reason = None if own.place.length > 0 else "absent"


def _span_children(feature: Feature, reason: str, lifter: Lifter) -> None:
    """Let a feature that reached just as far as its children do so again, or else raise.

    So a gene outlives a long insertion in an intron, and the loss of its outermost transcript.
    """
    children = [child for child in feature.children if not (child.reason or child.is_intron)]
    below = [line.given for child in feature.children for line in child.extent()]
    is_their_span = (
        len(feature.lines) == 1 and children and span_of(below) == feature.lines[0].given
    )
    if not is_their_span or len({own.contig for own in below}) > 1:
        raise NotLiftedError(reason)
    lines = [line for child in children for line in child.extent()]
    _put_in_line(lines, lifter)
    feature.lines[0].place = span_of([line.place for line in lines])


def _put_in_line(lines: list[GffLine], lifter: Lifter) -> None:
    """Lines on different contigs of the source, as of a trans-spliced gene, are taken apart."""
    by_contig = defaultdict(list)
    for line in lines:
        by_contig[line.given.contig].append(line)
    moves: list[tuple[GffLine, Place, Place]] = []
    for contig, own in by_contig.items():
        if len(own) > 1:
            given = _over_origin([line.given for line in own], lifter.source.lengths[contig])
            places = lifter.in_line(given, [line.place for line in own])
            crosses = span_of(places).end > lifter.target.lengths[places[0].contig]
            if crosses and own[0].attributes.is_gtf:
                raise NotLiftedError("split")  # GTF has no way to cross an origin.
            moves += zip(own, given, places, strict=True)
    for line, on_source, on_target in moves:  # Only now, as a part may have another parent too.
        line.given, line.place = on_source, on_target


def _over_origin(places: list[Place], length: int) -> list[Place]:
    """Count on where a feature crosses the origin, if some of its lines start again from 1.

    It then begins after the widest stretch of the circle that none of its lines covers.
    """
    natural = [own.moved(-length) if own.start >= length else own for own in places]
    furthest = max(own.end for own in natural)
    is_counted_on = any(own.end > length for own in places)
    if not is_counted_on and (furthest < length or min(natural).start > 0):
        return places
    reach = furthest - length
    widest = first = 0
    for place in sorted(natural):
        widest, first = max((widest, first), (place.start - reach, place.start))
        reach = max(reach, place.end)
    if not widest or (not is_counted_on and widest <= length // 2):
        return places
    return [own.moved(length) if own.start < first else own for own in natural]


def _fits(child: Feature, parent: Feature, lifter: Lifter) -> bool:
    """Tell whether a child that lay within its parent still does, on the same strand."""
    if not parent.lines:
        return True
    given = span_of([line.given for line in parent.lines])
    place = span_of([line.place for line in parent.lines])
    return all(
        line.place.is_reverse == place.is_reverse
        and place.contains(_counted_on(line.place, parent, lifter))
        for line in child.extent()
        if given.contains(line.given)
    )


def _counted_on(place: Place, parent: Feature, lifter: Lifter) -> Place:
    """Within a parent that crosses the origin, a child beyond that counts on too."""
    length = lifter.target.lengths[place.contig]
    outer = (line.place for line in parent.lines)
    is_beyond = any(own.end > length and own.contains(place.moved(length)) for own in outer)
    return place.moved(length) if is_beyond else place
