"""Looking for further places of a contig, where its best path so far shows that they could matter.

Most stretches need no place but the one that the aligner found. The others are of three kinds:

    a run of sections in line     may be of a repeat, and gets its rivals (`rivals.py`)
    a loose end                   may be of a repeat too, and is aligned with repeated k-mers
    what comes after a run        is aligned where that run leads (`continuation.py`)
"""

from collections.abc import Iterator, Sequence

from haploom.align.contig_part import ContigPart
from haploom.align.diagonals import AnchorAligner, extended
from haploom.align.place.continuation import Stretch, continue_from
from haploom.align.place.costs import MIN_DOUBTED_DELETION, NEAR
from haploom.align.place.places import Place, runs_in_line
from haploom.align.place.rivals import find_rivals

# A neighbour that is further away on the contig says too little about a stretch's place.
_MAX_DISTANCE = 100_000
# Of a long stretch, so many bases are aligned where a neighbour leads, and the result is extended.
_PROBE_LENGTH = 20_000


class Search:
    def __init__(
        self, aligner: AnchorAligner, parts: Sequence[ContigPart], min_length: int, in_repeats: bool
    ) -> None:
        self._aligner = aligner
        self._parts = parts
        self._min_length = min_length
        self._in_repeats = in_repeats

    def repeats(self, sections: list[Place]) -> Iterator[Place]:
        """Each search is given the sections of the best path so far."""
        for stretch in self._free_stretches(sections) if self._in_repeats else ():
            yield from _places_in_repeats(self._aligner, stretch)

    def neighbours(self, sections: list[Place]) -> Iterator[Place]:
        for run in runs_in_line(sections, NEAR):
            yield from self._continued(run[-1], forwards=True, sections=sections)
            yield from self._continued(run[0], forwards=False, sections=sections)

    def rivals(self, sections: list[Place]) -> Iterator[Place]:
        for run in runs_in_line(sections, MIN_DOUBTED_DELETION):
            yield from find_rivals(self._aligner, run)

    def _free_stretches(self, sections: list[Place]) -> Iterator[Stretch]:
        """Yield the parts without a section, and the loose ends of the others."""
        bounds = {part: [part.offset, part.offset + len(part.bases)] for part in self._parts}
        for section in sections:
            bounds[section.part] += [section.start, section.end]
        for part, own in bounds.items():
            own.sort()
            for start, end in dict.fromkeys([(own[0], own[1]), (own[-2], own[-1])]):
                if end - start >= self._min_length:
                    yield Stretch(part, start, end)

    def _continued(self, neighbour: Place, forwards: bool, sections: list[Place]) -> list[Place]:
        """Align what comes next where a run's last section leads, and then where that leads.

        It stops at the first part whose best place there is on the path already.
        """
        found: list[Place] = []
        on_path = {(own.part, own.reverse, own.ref_start, own.ref_end) for own in sections}
        for stretch in self._stretches_beyond(neighbour, forwards):
            if stretch.length < self._min_length:
                continue
            places = _probed(self._aligner, neighbour, stretch, forwards)
            found += places
            best = max(places, key=lambda place: place.alignment.score, default=None)
            if best and (best.part, best.reverse, best.ref_start, best.ref_end) in on_path:
                break
            if best and 2 * best.alignment.score > stretch.length:
                neighbour = best
        return found

    def _stretches_beyond(self, neighbour: Place, forwards: bool) -> Iterator[Stretch]:
        """Yield the rest of a section's part, and then the parts beyond it."""
        index = self._parts.index(neighbour.part)
        for part in self._parts[index:] if forwards else self._parts[index::-1]:
            start, end = part.offset, part.offset + len(part.bases)
            if forwards:
                stretch = Stretch(part, max(start, neighbour.end), end)
            else:
                stretch = Stretch(part, start, min(end, neighbour.start))
            if stretch.distance_to(neighbour) > _MAX_DISTANCE:
                return
            yield stretch


def _places_in_repeats(aligner: AnchorAligner, stretch: Stretch) -> Iterator[Place]:
    part = stretch.part
    start, end = stretch.start - part.offset, stretch.end - part.offset
    for found in aligner.in_repeats(part.excerpt(start, end)):
        yield Place(part, part.from_part(start, end, found))


def _probed(
    aligner: AnchorAligner, neighbour: Place, stretch: Stretch, forwards: bool
) -> list[Place]:
    """Align the near end of a stretch where a neighbour leads. What reaches on is extended."""
    if stretch.length <= _PROBE_LENGTH:
        return continue_from(aligner, neighbour, stretch)
    part = stretch.part
    start = stretch.start if forwards else stretch.end - _PROBE_LENGTH
    probe = Stretch(part, start, start + _PROBE_LENGTH)
    room = stretch.start - part.offset, stretch.end - part.offset
    return [
        Place(part, extended(aligner.reference, part, own.alignment, *room, aligner.mismatch_cost))
        for own in continue_from(aligner, neighbour, probe)
    ]
