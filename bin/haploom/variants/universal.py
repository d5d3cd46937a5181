"""The Universal VCF of the NovoGraph paper: records that never overlap.

The problem. Some tools cannot take a VCF in which records overlap, as a deletion and a SNP inside
it do.

The idea. The paper walks along the MSA and ends a record at every column in which all rows match
the reference. So its records are the runs of the other columns, here called *sites*. They are
found directly, by merging the intervals in which any row differs from the reference. The alleles
of a site are what the rows spell over all of it.

    position    1 2 3 4 5 6 7         POS  REF   ALT       row 1   row 2
    reference   G A C G T A C         2    ACGT  A,ACCT    2       1
    row 1       G A C C T A C
    row 2       G A - - - A C
    site            -----

If an allele differs in length from the reference's, the record starts with the base before the
site, its *anchor*. Where a contig begins or ends inside a site, the site also gets the recombinant
alleles that complete the contig's part (recombinants.py).

The paper has two limits. U1 caps the haplotypes of a site, and may turn a contig away. U2 is the
longest deletion: rows are cut into *stretches* at longer ones, and at what involves an N
(known_spans.py).
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haploom.align.base.edits import Edits, put_allele
from haploom.core.arrays import Bases, Flags, Ints, changes, merge_intervals, offsets_of
from haploom.core.bases import excerpts
from haploom.core.kernels.jit import kernel
from haploom.core.kmer_hashes import CODES, NO_BASE
from haploom.core.lengths import MIN_SV_LENGTH
from haploom.core.settings import Settings
from haploom.core.texts import Texts
from haploom.msa.shard_msa import ShardMsa
from haploom.variants.genotypes import FIRST_ALT, REF_ALLELE, Calls, call_genotypes
from haploom.variants.known_spans import Stretches, callable_stretches
from haploom.variants.recombinants import Cap, EntryRefusedError, site_haplotypes
from haploom.variants.records import Records, distinct_alleles

_NO_SITE = -1


class _Sites(NamedTuple):
    """Sorted intervals of the reference that do not touch. One of only insertions is empty."""

    starts: Ints
    ends: Ints


class _Alleles(NamedTuple):
    """Sequences, and the number of the site at which each is an allele."""

    sites: Ints
    sequences: Texts


def universal_records(ref: Bases, msa: ShardMsa, settings: Settings) -> tuple[Records, int]:
    """Return the records, and how many times U1 turned a contig away."""
    stretches = callable_stretches(ref, msa, settings.max_deletion)
    cap = Cap(settings.max_haplotypes, counts_all=settings.haplotype_cap == "all")
    refusals = 0
    while True:
        try:
            return _records(ref, stretches, msa, cap), refusals
        except EntryRefusedError as refusal:
            # Without that stretch the sites may be different ones, so all is done again.
            stretches = _postponed(stretches, refusal.stretch, msa.barriers)
            refusals += 1


def _postponed(stretches: Stretches, stretch: int, barriers: Ints) -> Stretches:
    """Leave a stretch out up to the next barrier, which is a position where a shard may begin.

    The paper leaves it out for good. But a later shard cannot know of the refusal.
    """
    barrier = barriers[np.searchsorted(barriers, stretches.starts[stretch], "right")]
    starts = stretches.starts.copy()
    starts[stretch] = min(barrier, stretches.ends[stretch])
    edits = stretches.edits
    kept = edits.take((edits.row != stretch) | (edits.pos > barrier))
    return replace(stretches, starts=starts, edits=kept, resumed=stretches.resumed | {stretch})


def _records(ref: Bases, stretches: Stretches, msa: ShardMsa, cap: Cap) -> Records:
    runs = stretches.edits.runs()
    sites = _Sites(*merge_intervals(runs.pos, runs.end))
    carriers, observed = _observed_alleles(ref, runs, sites)
    recombinants = _recombinants(ref, stretches, sites, (carriers, observed.sites), msa.start, cap)
    alts, numbers_of_observed = _number_alleles(ref, sites, observed, recombinants)

    is_anchored = _needs_anchor(ref, sites, alts)
    starts = np.where(is_anchored, sites.starts - 1, sites.starts)
    reaches = _reaches(sites, stretches.edits)
    calls = Calls(carriers, observed.sites, numbers_of_observed)
    growths = alts.sequences.lengths - (sites.ends - sites.starts)[alts.sites]
    is_structural = np.bincount(alts.sites, np.abs(growths) >= MIN_SV_LENGTH, len(starts)) > 0
    genotypes = call_genotypes(
        stretches, starts, reaches, is_structural, calls, len(msa.haplotypes)
    )

    # A site has no ALT if its rows spell the reference after all, only with other gaps.
    alt_counts = np.bincount(alts.sites, minlength=len(starts))
    has_alt = alt_counts > 0
    return Records(
        starts=starts[has_alt],
        ends=sites.ends[has_alt],
        first_alts=offsets_of(alt_counts[has_alt]),
        alts=_with_anchors(ref, sites, alts, is_anchored),
        genotypes=genotypes.take(has_alt),
    )


def _observed_alleles(ref: Bases, runs: Edits, sites: _Sites) -> tuple[Ints, _Alleles]:
    """Spell each stretch over each site in which it has a run of differences.

    Returns the stretch of each allele, and the alleles.
    """
    site_of_run = np.searchsorted(sites.starts, runs.pos, "right") - 1
    first_runs = np.flatnonzero(changes(runs.row, site_of_run))
    run_bounds = np.append(first_runs, len(runs))
    site_of_allele = site_of_run[first_runs]
    starts, ends = sites.starts[site_of_allele], sites.ends[site_of_allele]
    bases, offsets = _spell(ref, runs.table, runs.bases, runs.offsets, run_bounds, starts, ends)
    return runs.row[first_runs], _Alleles(site_of_allele, Texts(bases, offsets))


def _number_alleles(
    ref: Bases, sites: _Sites, observed: _Alleles, recombinants: _Alleles
) -> tuple[_Alleles, Ints]:
    """Return the distinct ALT alleles, sorted by site, and each observed allele's VCF number."""
    site_count = len(sites.starts)
    lengths = sites.ends - sites.starts
    ref_alleles = Texts(excerpts(ref, sites.starts, lengths), offsets_of(lengths))
    sequences = Texts.joined([ref_alleles, observed.sequences, recombinants.sequences])
    site_of_allele = np.concatenate([np.arange(site_count), observed.sites, recombinants.sites])

    # Equal alleles of a site form a group. Every group without the reference's allele is an ALT.
    examples, group_of_allele = distinct_alleles(sequences, site_of_allele)
    ref_groups = group_of_allele[:site_count]
    observed_groups = group_of_allele[site_count : site_count + len(observed.sites)]
    is_alt = np.ones(len(examples), np.bool_)
    is_alt[ref_groups] = False
    alts = _Alleles(site_of_allele[examples[is_alt]], sequences.take(examples[is_alt]))

    first_alt_of_site = offsets_of(np.bincount(alts.sites, minlength=site_count))
    rank_in_site = np.arange(len(alts.sites)) - first_alt_of_site[alts.sites]
    number_of_group = np.full(len(examples), REF_ALLELE)
    number_of_group[is_alt] = FIRST_ALT + rank_in_site
    return alts, number_of_group[observed_groups]


def _needs_anchor(ref: Bases, sites: _Sites, alts: _Alleles) -> Flags:
    """Flag the sites whose record starts with the base before them.

    In the paper every record does. Here only those do in which an ALT changes the length.
    """
    changes_length = alts.sequences.lengths != (sites.ends - sites.starts)[alts.sites]
    needs_anchor = np.zeros(len(sites.starts), np.bool_)
    needs_anchor[alts.sites[changes_length]] = True
    # After an N, or at a sequence's start, there is no base to repeat. None is needed either:
    # only substitutions begin a site there, so no allele is empty.
    has_base_before = (sites.starts > 0) & (CODES[ref[sites.starts - 1]] != NO_BASE)
    needs_anchor &= has_base_before
    return needs_anchor


def _with_anchors(ref: Bases, sites: _Sites, alts: _Alleles, is_anchored: Flags) -> Texts:
    """Put the base before its site in front of each ALT allele of the flagged sites."""
    sequences = alts.sequences
    gets_anchor = is_anchored[alts.sites]
    anchors = ref[sites.starts[alts.sites[gets_anchor]] - 1]
    bases = np.insert(sequences.data, sequences.offsets[:-1][gets_anchor], anchors)
    lengths = sequences.lengths
    return Texts(bases, offsets_of(np.where(gets_anchor, lengths + 1, lengths)))


def _reaches(sites: _Sites, edits: Edits) -> Ints:
    """Return how far a stretch must run to have a genotype at each site.

    That is the site's end. If the site ends with an insertion it is a base more, as only a stretch
    that goes on behind an insertion can rule it out.
    """
    is_final_insertion = (edits.ref_length == 0) & np.isin(edits.pos, sites.ends)
    ends_with_insertion = np.searchsorted(sites.ends, edits.pos[is_final_insertion])
    reaches = sites.ends.copy()
    reaches[ends_with_insertion] = sites.ends[ends_with_insertion] + 1
    return reaches


def _recombinants(
    ref: Bases,
    stretches: Stretches,
    sites: _Sites,
    carried: tuple[Ints, Ints],
    shard_start: int,
    cap: Cap,
) -> _Alleles:
    """Collect the haplotypes of the sites at which stretches enter or exit.

    `carried` has the stretch and the site of each observed allele.
    The sites are visited from left to right, so that U1 turns the leftmost stretch away first.
    """
    is_not_empty = stretches.starts < stretches.ends
    entries = np.sort(stretches.starts[is_not_empty])
    exits = np.sort(stretches.ends[is_not_empty])
    starts, ends = sites
    has_entry = np.searchsorted(entries, ends, "right") > np.searchsorted(entries, starts)
    has_exit = np.searchsorted(exits, ends, "right") > np.searchsorted(exits, starts, "right")
    visits = [
        (int(starts[site]), int(ends[site]), site)
        for site in np.flatnonzero(has_entry | has_exit).tolist()
    ]
    if cap.counts_all:
        crowded = _crowded_entries(entries, exits, sites, shard_start, cap.limit)
        visits += [(position, position, _NO_SITE) for position in crowded.tolist()]

    carriers, carried_sites = carried
    order = np.argsort(carried_sites, kind="stable")
    carriers, carried_sites = carriers[order], carried_sites[order]
    site_of_allele: list[int] = []
    sequences: list[bytes] = []
    for start, end, site in sorted(visits):
        own = carriers[slice(*carried_sites.searchsorted([site, site + 1]))]
        # Outside a site, this call serves only to raise if a stretch is turned away.
        haplotypes = site_haplotypes(ref, stretches, own, start, end, cap)
        if site != _NO_SITE:
            site_of_allele += [site] * len(haplotypes)
            sequences += haplotypes
    return _Alleles(np.array(site_of_allele, np.int64), Texts.of(sequences))


def _crowded_entries(
    entries: Ints, exits: Ints, sites: _Sites, shard_start: int, limit: int
) -> Ints:
    """Find the positions of the shard, outside all sites, where U1 may turn a stretch away.

    Even there the paper keeps one haplotype for each contig, which a small U1 may not allow.
    `entries` and `exits` are the sorted starts and ends of the stretches.
    """
    entered = np.searchsorted(entries, entries, "right")
    exited = np.searchsorted(exits, entries, "right")
    is_crowded = entered - exited >= limit
    sites_begun = np.searchsorted(sites.starts, entries, "right")
    sites_ended = np.searchsorted(sites.ends, entries)
    is_outside_sites = sites_begun == sites_ended
    return np.unique(entries[is_crowded & is_outside_sites & (entries >= shard_start)])


@kernel
def _spell(
    ref: Bases, table: Ints, bases: Bases, offsets: Ints, bounds: Ints, starts: Ints, ends: Ints
) -> tuple[Bases, Ints]:
    """Spell many alleles, and return them end to end, with their offsets.

    `table`, `bases` and `offsets` are those of an `Edits`. Allele i is the reference from
    `starts[i]` to `ends[i]`, with the edits from `bounds[i]` to `bounds[i + 1]` applied.
    """
    out = np.empty(np.sum(ends - starts) + len(bases), np.uint8)
    out_offsets = np.zeros(len(starts) + 1, np.int64)
    at = 0
    for index in range(len(starts)):
        first, last = bounds[index], bounds[index + 1]
        new_bases = bases[offsets[first] :]
        at = put_allele(out, at, ref, table[first:last], new_bases, starts[index], ends[index])
        out_offsets[index + 1] = at
    return out[:at], out_offsets
