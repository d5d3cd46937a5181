"""Moving equal insertions to one place, so that they can share their columns in the MSA.

The problem. Each row of the MSA starts as one contig's pairwise alignment to the reference. An
extra copy of a tandem repeat fits almost equally well anywhere along the repeat, and a single SNP
can decide where it is put. So two haplotypes may have the same insertion at different positions,
and the graph would then hold its sequence twice. Below, each letter is a few hundred bases, and
the R are near-identical copies:

                  before         after
    reference   L - R R - M    L - R R M
    allele 1    L R R R - M    L R R R M
    allele 2    L - R R R M    L R R R M

The idea. Long insertions (of 50 bases or more) that lie near each other form a *cluster*. An
*allele* is what a row spells over the cluster's stretch of the reference. The alleles are taken
one at a time, roughly from the longest to the shortest:

1. The allele is aligned to the *backbone*, which is the reference with the long insertions of the
   earlier alleles spliced in. After allele 1 the backbone is L R R R M, so allele 2 needs no gap.
2. That alignment is carried over to the reference. The first R of allele 2 lies on the R that
   allele 1 inserted, and so it becomes an insertion at the same position.
3. The old and the new alignment are compared stretch by stretch. The new one is taken where the
   bases that it saves outweigh the mismatches and gaps that it adds. A base is *saved* if it
   needed a column of its own, and now lies in a column that the backbone has already.
4. The allele's long insertions join the backbone.

Steps 1 to 3 are skipped for an allele whose long insertions all lie where the backbone has one,
or are large and unlike all of the backbone's.

No row's sequence changes, only its alignment. Insertions that end up at one position are aligned
to each other later, in refine.py.

Alignments are handled here as `Placement`s. These say of each base of a sequence which `position`
it has on a target, and whether it lies on the base there or `is_inserted` before it.
"""

from typing import NamedTuple

import numpy as np

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import MATCH, length_of, operation_of
from haploom.align.base.dynamic_programming import MATCH_GAIN, cigar_score
from haploom.align.base.edits import Edits
from haploom.align.local.global_aligner import align_pair
from haploom.align.local.kmer_index import all_sampled
from haploom.core.arrays import Bases, Flags, Ints, merge_intervals, offsets_of, true_runs
from haploom.core.bases import as_bases
from haploom.core.kmer_hashes import kmer_matches
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.msa.base_positions import Insertion, Placement
from haploom.msa.footprints import KMER_LENGTH, LARGE_INSERTION, footprints
from haploom.msa.rows import Allele, Rewrite, Rows

# Once a backbone has more bases than this, further alleles keep the alignments that they have.
_MAX_BACKBONE_LENGTH = 3_000_000
# A stretch of an allele is not moved to save fewer bases than this.
_MIN_SAVED_BASES = MIN_SV_LENGTH // 2
# An insertion is related to the backbone's at its position if that has this share of its k-mers.
_MIN_RELATED_SHARE = 0.25
# A large insertion is not moved unless the backbone's have so many of its sampled k-mers.
_MIN_SHARED_KMERS = 5
_SAMPLING = 4


class _Cluster(NamedTuple):
    """An interval of the reference, and the numbers of the rows with a long insertion in it."""

    start: int
    end: int
    rows: Ints


class _Pinned(NamedTuple):
    """How many bases at each end of an allele must stay on the reference bases where they are.

    A row's first and last base may not move. If a row begins inside the cluster, its allele is
    filled up with reference bases on the left. Those and the row's first base are the `head`.
    The `tail` is the same for a row that ends inside the cluster.
    """

    head: int
    tail: int


def relocate_insertions(rows: Rows) -> Rows:
    """Realign rows so that similar long insertions near each other lie at one position."""
    long_insertions = np.flatnonzero(rows.edits.alt_length >= MIN_SV_LENGTH)
    if len(long_insertions) < 2:
        return rows
    # An insertion's footprint is the interval in which it might just as well have been put.
    # Insertions whose footprints overlap or touch form a cluster.
    starts, ends = merge_intervals(*footprints(rows, long_insertions))
    clusters = _scattered_clusters(rows.edits, long_insertions, starts, ends)

    # After this, each deletion is wholly inside a cluster or wholly outside.
    rows = rows.with_edits(rows.edits.split_deletions(np.union1d(starts, ends)))
    rewrite = Rewrite(rows)
    for cluster in clusters:
        _realign_cluster(rows, cluster, rewrite)
    return rewrite.result()


def _scattered_clusters(edits: Edits, insertions: Ints, starts: Ints, ends: Ints) -> list[_Cluster]:
    """Select the clusters whose insertions lie at several positions. The others need no work.

    `insertions` are indexes into `edits`. `starts` and `ends` are the intervals of all clusters.
    """
    positions = edits.pos[insertions]
    row_of_insertion = edits.row[insertions]
    cluster_of_insertion = np.searchsorted(starts, positions, "right") - 1
    cluster_of_position, _ = np.unique([cluster_of_insertion, positions], axis=1)
    position_counts = np.bincount(cluster_of_position)
    clusters = []
    for number in np.flatnonzero(position_counts > 1).tolist():
        rows = np.unique(row_of_insertion[cluster_of_insertion == number])
        clusters.append(_Cluster(int(starts[number]), int(ends[number]), rows))
    return clusters


def _realign_cluster(rows: Rows, cluster: _Cluster, rewrite: Rewrite) -> None:
    """Run steps 1 to 4 for each allele of a cluster, and hand the alignments to `rewrite`."""
    start, end = cluster.start, cluster.end
    ref = rows.ref[start:end]
    backbone = _Backbone(ref)
    for allele in _leader_first(rewrite.alleles(cluster.rows, start, end)):
        bases = as_bases(allele.bases)
        # The first of the rows that spell this allele stands for all. The others get its
        # alignment too, unless that would move one of their ends.
        carrier = allele.carriers[0]
        old_edits = rows.edits.slice(carrier.first_edit, carrier.last_edit)
        placement = Placement.of_edits(old_edits, start, end)
        if backbone.may_help(bases, placement):
            pinned = _pinned_bases(rows, carrier.row, cluster)
            placement = backbone.relocate(bases, placement, pinned)
        backbone.add_insertions(bases, placement)
        alignment = Alignment(start, 0, placement.cigar(ref, bases))
        rewrite.realign(allele, Edits.of_alignment(alignment, bases))


def _leader_first(alleles: list[Allele]) -> list[Allele]:
    """Move the allele that is to lead to the front. `alleles` come sorted, longest first.

    The leader meets an empty backbone and keeps its alignment, so it decides where an insertion
    lies. Of the alleles that are about as long as the longest, the one with the fewest edits
    leads. In another, a SNP may have drawn the insertion to a place that suits no other allele.
    """
    too_short = len(alleles[0].bases) - MIN_SV_LENGTH
    contenders = [allele for allele in alleles if len(allele.bases) > too_short]
    leader = min(contenders, key=lambda allele: allele.carriers[0].edit_count)
    return [leader, *(allele for allele in alleles if allele is not leader)]


def _pinned_bases(rows: Rows, row: int, cluster: _Cluster) -> _Pinned:
    first_base = int(rows.starts[row])
    last_base = int(rows.ends[row]) - 1
    return _Pinned(
        head=max(0, first_base + 1 - cluster.start), tail=max(0, cluster.end - last_base)
    )


class _Backbone:
    """A cluster's stretch of the reference, with the long insertions of the alleles so far.

    Positions on the reference count from the start of the cluster.
    """

    def __init__(self, ref: Bases) -> None:
        self._ref = ref
        # The sequence that is spliced in before each of some positions of the reference.
        self._inserted: dict[int, Bases] = {}
        self._kmers: set[int] = set()  # A sample of those of all insertions so far.

    def may_help(self, allele: Bases, placement: Placement) -> bool:
        """Tell whether an allele with this placement on the reference is worth aligning again.

        It is if the backbone has insertions, and one of the allele's lies elsewhere and could
        be like them.
        """
        length = len(self._ref) + sum(map(len, self._inserted.values()))
        if not self._inserted or length > _MAX_BACKBONE_LENGTH:
            return False
        return any(
            found.position not in self._inserted
            and self._could_have(allele[found.start : found.end])
            for found in _long_insertions(placement)
        )

    def _could_have(self, inserted: Bases) -> bool:
        if len(inserted) <= LARGE_INSERTION:
            return True
        return len(self._kmers.intersection(_sampled_kmers(inserted))) >= _MIN_SHARED_KMERS

    def relocate(self, allele: Bases, old: Placement, pinned: _Pinned) -> Placement:
        """Return the allele's placement on the reference, moved where that pays (steps 1 to 3)."""
        backbone, backbone_on_reference = self._spelled()
        on_backbone = _align_to_backbone(allele, backbone, backbone_on_reference, pinned)
        new = on_backbone.through(backbone_on_reference, len(self._ref))

        # Running counts, along the allele, of the bases that need a column of their own.
        unshared_old = offsets_of(self._unshared_bases(old).astype(np.int64))
        unshared_new = offsets_of(on_backbone.is_inserted.astype(np.int64))
        saved_so_far = unshared_old - unshared_new

        # A stretch is a run of bases that the placements treat differently, or that both insert.
        # Between the stretches, both placements put a base on the same base of the reference.
        # So each stretch can be taken from either placement, whatever is chosen for the others.
        starts, ends = true_runs(old.differs_from(new) | old.is_inserted)
        saved = saved_so_far[ends] - saved_so_far[starts]
        moves = np.zeros(len(allele), np.bool_)
        for stretch in np.flatnonzero(saved >= _MIN_SAVED_BASES).tolist():
            start, end = int(starts[stretch]), int(ends[stretch])
            old_penalty = self._penalty(allele, old, start, end)
            new_penalty = self._penalty(allele, new, start, end)
            # A saved base is worth one point. A mismatch costs 20, and a gap 40 or more.
            if saved[stretch] > new_penalty - old_penalty:
                moves[start:end] = True
        return old.replaced(moves, new)

    def add_insertions(self, allele: Bases, placement: Placement) -> None:
        """Splice in the long insertions of an allele (step 4).

        Where the backbone has an insertion already, an unrelated one is appended to it. Of two
        related ones, only the longer is kept. All that is at one position counts as one insertion.
        """
        for insertion in _long_insertions(placement):
            bases = allele[insertion.start : insertion.end]
            self._kmers.update(_sampled_kmers(bases))
            known = self._inserted_at(insertion.position)
            share_known, _ = kmer_matches(bases, known, KMER_LENGTH)
            if share_known < _MIN_RELATED_SHARE:
                self._inserted[insertion.position] = np.append(known, bases)
            elif len(bases) > len(known):
                self._inserted[insertion.position] = bases

    def _inserted_at(self, position: int) -> Bases:
        return self._inserted.get(position, self._ref[:0])

    def _spelled(self) -> tuple[Bases, Placement]:
        """Return the backbone's sequence, and its placement on the reference."""
        positions = sorted(self._inserted)
        insertions = [self._inserted[position] for position in positions]
        inserted_before = np.repeat(positions, [len(bases) for bases in insertions])
        backbone = np.insert(self._ref, inserted_before, np.concatenate(insertions))
        return backbone, Placement.with_insertions(np.arange(len(self._ref)), inserted_before)

    def _unshared_bases(self, on_reference: Placement) -> Flags:
        """Flag the bases of an allele that need columns of their own if it stays where it is.

        These are its inserted bases. But a long insertion is taken to share as many bases as the
        backbone has inserted at the same position, whatever their sequence. That estimate saves an
        alignment, and errs on the side of leaving the insertion where it is.
        """
        unshared = on_reference.is_inserted.copy()
        for insertion in _long_insertions(on_reference):
            shared = min(insertion.length, len(self._inserted_at(insertion.position)))
            unshared[insertion.start : insertion.start + shared] = False
        return unshared

    def _penalty(self, allele: Bases, on_reference: Placement, start: int, end: int) -> int:
        """Sum the costs of the mismatches and gaps that `allele[start:end]` has to the reference.

        The bases on both sides of that stretch, if there are any, must not be inserted ones.
        """
        ref_start = on_reference.position[start - 1] + 1 if start > 0 else 0
        ref_end = on_reference.position[end] if end < len(allele) else len(self._ref)
        stretch = on_reference.clipped(start, end).shifted(-ref_start)
        cigar = stretch.cigar(self._ref[ref_start:ref_end], allele[start:end])
        matches = int(length_of(cigar)[operation_of(cigar) == MATCH].sum())
        # The score is the gain of the matches less the costs.
        return MATCH_GAIN * matches - cigar_score(cigar)


def _align_to_backbone(
    allele: Bases, backbone: Bases, backbone_on_reference: Placement, pinned: _Pinned
) -> Placement:
    """Place an allele on the backbone. Only the bases between its pinned ends are aligned."""
    # Where each base of the reference is on the backbone.
    ref_bases = np.flatnonzero(~backbone_on_reference.is_inserted)
    head = ref_bases[: pinned.head]
    tail = ref_bases[len(ref_bases) - pinned.tail :]
    free_start = head[-1] + 1 if pinned.head else 0
    free_end = tail[0] if pinned.tail else len(backbone)

    free_bases = allele[pinned.head : len(allele) - pinned.tail]
    cigar = align_pair(backbone[free_start:free_end], free_bases)
    middle = Placement.of_cigar(cigar, len(free_bases)).shifted(free_start)
    return Placement.joined(Placement.aligned_to(head), middle, Placement.aligned_to(tail))


def _sampled_kmers(bases: Bases) -> list[int]:
    hashes, _ = all_sampled(bases, KMER_LENGTH, _SAMPLING)
    kmers: list[int] = hashes.tolist()
    return kmers


def _long_insertions(placement: Placement) -> list[Insertion]:
    return placement.insertions(MIN_SV_LENGTH)
