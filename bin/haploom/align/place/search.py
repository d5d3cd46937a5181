"""Looking for further places of a contig, where its best path so far shows that they could matter.

Most stretches need no place but the one that the aligner found. The others are of three kinds:

    a run of legs in line     may be of a repeat, and gets its rivals (`rivals.py`)
    a loose end                   may be of a repeat too, and is aligned with repeated k-mers
    what comes after a run        is aligned where that run leads (`continuation.py`)
"""

from collections.abc import Iterator, Sequence
from itertools import groupby

from haploom.align.local.local_aligner import AnchorAligner, extended
from haploom.align.local.subcontig import Subcontig
from haploom.align.place.continuation import Stretch, continue_from
from haploom.align.place.costs import MIN_DOUBTED_DELETION, NEAR
from haploom.align.place.places import Place, drift, runs_in_line
from haploom.align.place.rivals import find_rivals, is_unique

# A neighbour that is further away on the contig says too little about a stretch's place.
_MAX_DISTANCE = 100_000
# Of a long stretch, so many bases are aligned where a neighbour leads, and the result is extended.
_PROBE_LENGTH = 20_000
# A place that has grown longer than a probe is *long*. So many are taken of one probe, and of all.
_MAX_LONG_PLACES_OF_A_PROBE = 2
_MAX_LONG_PLACES_AT_A_BASE = 3

_Locus = tuple[Subcontig, bool, int, int]


class Search:
    def __init__(
        self,
        aligner: AnchorAligner,
        subcontigs: Sequence[Subcontig],
        min_length: int,
        in_repeats: bool,
    ) -> None:
        self._aligner = aligner
        self._subcontigs = subcontigs
        self._min_length = min_length
        self._in_repeats = in_repeats
        self._led_from: set[_Locus] = set()

    def repeats(self, legs: list[Place]) -> Iterator[Place]:
        """Each search is given the legs of the best path so far."""
        for stretch in self._free_stretches(legs) if self._in_repeats else ():
            yield from _places_in_repeats(self._aligner, stretch)

    def neighbours(self, legs: list[Place]) -> Iterator[Place]:
        runs = runs_in_line(legs, NEAR)
        on_path = self._led_from = {_on_reference(own) for own in legs}
        found = []
        for index, run in enumerate(runs):
            after = runs[index + 1][0] if index + 1 < len(runs) else None
            before = runs[index - 1][-1] if index else None
            found += self._continued(run[-1], True, after, on_path)
            found += self._continued(run[0], False, before, on_path)
        yield from _best_of_long(found)

    def across_gaps(self, legs: list[Place]) -> Iterator[Place]:
        """Go on past an assembly gap from a leg that the search for neighbours has brought."""
        on_path = {_on_reference(own) for own in legs}
        for _, of_subcontig in groupby(enumerate(legs), key=lambda own: own[1].subcontig):
            indexes = [index for index, _ in of_subcontig]
            for index, step in (indexes[0], -1), (indexes[-1], 1):
                leg = legs[index]
                beyond = self._subcontigs.index(leg.subcontig) + step
                if 0 <= beyond < len(self._subcontigs) and _on_reference(leg) not in self._led_from:
                    following = legs[index + step] if 0 <= index + step < len(legs) else None
                    yield from self._continued(leg, step > 0, following, on_path)

    def rivals(self, legs: list[Place]) -> Iterator[Place]:
        for run in runs_in_line(legs, MIN_DOUBTED_DELETION):
            yield from find_rivals(self._aligner, run)

    def _free_stretches(self, legs: list[Place]) -> Iterator[Stretch]:
        """Yield the parts without a leg, and the loose ends of the others."""
        bounds = {
            subcontig: [subcontig.offset, subcontig.offset + len(subcontig.bases)]
            for subcontig in self._subcontigs
        }
        for leg in legs:
            bounds[leg.subcontig] += [leg.start, leg.end]
        for subcontig, own in bounds.items():
            own.sort()
            for start, end in dict.fromkeys([(own[0], own[1]), (own[-2], own[-1])]):
                if end - start >= self._min_length:
                    yield Stretch(subcontig, start, end)

    def _continued(
        self, neighbour: Place, forwards: bool, next_leg: Place | None, on_path: set[_Locus]
    ) -> list[Place]:
        """Align what comes next where a run's last leg leads, and then where that leads.

        It stops at the first subcontig whose best place there is on the path already, and short of
        the next leg if that can have no better place.
        """
        found: list[Place] = []
        if next_leg and not self._is_settled(next_leg, neighbour, forwards):
            next_leg = None
        for stretch in self._stretches_beyond(neighbour, forwards, next_leg):
            places = []
            if stretch.length >= self._min_length:
                places = _probed(self._aligner, neighbour, stretch, forwards)
            found += places
            best = max(places, key=lambda place: place.alignment.score, default=None)
            if best and _on_reference(best) in on_path:
                break
            if best and 2 * best.alignment.score > stretch.length:
                neighbour = best
        return found

    def _is_settled(self, leg: Place, neighbour: Place, forwards: bool) -> bool:
        """Whether a leg lies where its neighbour leads already, or is no repeat.

        After a short one, such as an inversion, the contig may come back to the neighbour's line.
        """
        first, second = (neighbour, leg) if forwards else (leg, neighbour)
        if first.reverse == second.reverse and abs(drift(first, second)) <= NEAR:
            return True
        is_long = leg.end - leg.start >= NEAR
        return is_long and is_unique(self._aligner, [leg])

    def _stretches_beyond(
        self, neighbour: Place, forwards: bool, stop: Place | None
    ) -> Iterator[Stretch]:
        """Yield the rest of a leg's subcontig, and then those beyond it, as far as `stop`."""
        index = self._subcontigs.index(neighbour.subcontig)
        for subcontig in self._subcontigs[index:] if forwards else self._subcontigs[index::-1]:
            start, end = subcontig.offset, subcontig.offset + len(subcontig.bases)
            is_last = stop is not None and stop.subcontig is subcontig
            if stop and is_last:
                start, end = (start, stop.start) if forwards else (stop.end, end)
            if forwards:
                stretch = Stretch(subcontig, max(start, neighbour.end), end)
            else:
                stretch = Stretch(subcontig, start, min(end, neighbour.start))
            if stretch.distance_to(neighbour) > _MAX_DISTANCE:
                return
            yield stretch
            if is_last:
                return


def _best_of_long(places: list[Place]) -> list[Place]:
    """Leave out each long place that lies mostly under enough better ones.

    In a satellite array, every shift by whole units extends to the array's end. The grid has a node
    for each place at each difference of any other, and so grows with the square of their number.
    """
    long = {_on_reference(own): own for own in places if own.end - own.start > _PROBE_LENGTH}
    kept: list[Place] = []
    outranked = set()
    for place in sorted(long.values(), key=lambda own: -own.alignment.score):
        shared = (min(own.end, place.end) - max(own.start, place.start) for own in kept)
        if (
            sum(2 * bases > place.end - place.start for bases in shared)
            < _MAX_LONG_PLACES_AT_A_BASE
        ):
            kept.append(place)
        else:
            outranked.add(_on_reference(place))
    return [own for own in places if _on_reference(own) not in outranked]


def _on_reference(place: Place) -> _Locus:
    return place.subcontig, place.reverse, place.ref_start, place.ref_end


def _places_in_repeats(aligner: AnchorAligner, stretch: Stretch) -> Iterator[Place]:
    subcontig = stretch.subcontig
    start, end = stretch.start - subcontig.offset, stretch.end - subcontig.offset
    for found in aligner.in_repeats(subcontig.excerpt(start, end)):
        yield Place(subcontig, subcontig.from_subcontig(start, end, found))


def _probed(
    aligner: AnchorAligner, neighbour: Place, stretch: Stretch, forwards: bool
) -> list[Place]:
    """Align the near end of a stretch where a neighbour leads. What reaches on is extended."""
    if stretch.length <= _PROBE_LENGTH:
        return continue_from(aligner, neighbour, stretch)
    subcontig = stretch.subcontig
    start = stretch.start if forwards else stretch.end - _PROBE_LENGTH
    probe = Stretch(subcontig, start, start + _PROBE_LENGTH)
    room = stretch.start - subcontig.offset, stretch.end - subcontig.offset
    places = continue_from(aligner, neighbour, probe)
    long_places = 0
    for index in sorted(range(len(places)), key=lambda index: -places[index].alignment.score):
        own = places[index].alignment
        longer = extended(aligner.reference, subcontig, own, *room, aligner.mismatch_cost)
        places[index] = Place(subcontig, longer)
        long_places += longer.query_end - longer.query_start > _PROBE_LENGTH
        if long_places == _MAX_LONG_PLACES_OF_A_PROBE:
            break
    return places
