"""The numbers that the report shows, reduced to a size that does not grow with the genome.

A haplotype is described by its *chains*, the alignments that place its contigs on the reference.
The variants are those of simple.vcf.gz.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from haploom.align.chains.chains_file import Chains
from haploom.core.arrays import Flags, Floats, Ints, Table, offsets_of
from haploom.core.bases import N
from haploom.core.covers import in_any, size_of
from haploom.core.lengths import MIN_SV_LENGTH, n50
from haploom.core.store import SequenceStore
from haploom.formats.vcf_reader import VcfBatch, read_vcf
from haploom.results.folder import Folder
from haploom.results.summary import edit_distances

# What a box plot needs: the range, the middle half and the median.
PERCENTILES = (0, 25, 50, 75, 100)
DENSITY_BINS = 400
# Lower bounds of the classes of length change.
SIZE_CLASSES = np.array([1, 2, 3, 5, 10, 20, 50, 100, 200, 500, 1000, 5000, 10_000, 50_000])
# A dot plot shows only so many chains, the longest.
_DOT_PLOT_CHAINS = 150

# The kinds of variant: their codes, and their names in the same order.
_SNP, _SUBSTITUTION, _INDEL, _STRUCTURAL = range(4)
_KIND_NAMES = ("SNP", "Multi-base substitution", "Indel below 50 bp", "Structural")


@dataclass(frozen=True)
class DotPlot:
    """A haplotype (y) against the reference (x), both scaled to run from 0 to 1."""

    lines: Floats  # Shape (chains, 2, 2): the points (x, y) at which each chain starts and ends.
    is_inverted: Flags  # Whether each chain is on the other strand than its contig's longest.


@dataclass(frozen=True)
class HaplotypeFigures:
    """Divergence is the edit distance to the reference, over the length that is aligned to it."""

    name: str
    n50: int
    contig_lengths: Floats  # At each of the PERCENTILES.
    contig_divergence: Floats  # At each of the PERCENTILES, of the contigs that have a chain.
    divergence: float  # Of all contigs together.
    dot_plot: DotPlot
    covered_bases: int  # Of the reference.
    snps: int  # Against the reference.
    placed_n: int  # The N that are in chains, as they are too few in a row to be a gap.


@dataclass(frozen=True)
class VariantFigures:
    kinds: Counter[str]
    insertions: Ints  # By size class.
    deletions: Ints  # By size class.
    density: Floats  # Variants per kb, in equal bins along the reference.


def haplotype_figures(name: str, chains: Chains, reference_size: int) -> HaplotypeFigures:
    """Describe a haplotype. `reference_size` is the range of the chains' reference positions."""
    lengths = chains.contig_lengths
    distances, placed = edit_distances(chains)
    is_placed = placed > 0
    divergences = distances[is_placed] / placed[is_placed] if len(chains.table) else np.zeros(1)
    _, edits = chains.region(0, reference_size)
    substituted = edits.bases[edits.offsets[:-1][edits.ref_length == edits.alt_length]]
    return HaplotypeFigures(
        name=name,
        n50=n50(lengths),
        contig_lengths=np.percentile(lengths, PERCENTILES),
        contig_divergence=np.percentile(divergences, PERCENTILES),
        divergence=float(distances.sum() / max(1, placed.sum())),
        dot_plot=_dot_plot(chains.table, lengths, reference_size),
        covered_bases=size_of(in_any((chains.table["start"], chains.table["end"]))),
        snps=int(np.count_nonzero(substituted != N)),
        placed_n=int(np.count_nonzero(edits.bases == N)),
    )


def _spans(chains: Table) -> Ints:
    """How many bases of its contig each chain covers."""
    spans: Ints = chains["query_end"] - chains["query_start"]
    return spans


def _dot_plot(chains: Table, contig_lengths: Ints, reference_size: int) -> DotPlot:
    """Lay the contigs end to end along y, each where and as its longest chain has it."""
    longest_last = chains[np.argsort(_spans(chains), kind="stable")]
    # Of the chains of one contig, the last assignment stays. Contigs without any go to the top.
    on_reference = np.full(len(contig_lengths), reference_size)
    on_reference[longest_last["contig"]] = longest_last["start"]
    is_turned = np.zeros(len(contig_lengths), np.bool_)
    is_turned[longest_last["contig"]] = longest_last["reverse"]
    order = np.argsort(on_reference, kind="stable")
    contig_starts = np.empty_like(contig_lengths)
    contig_starts[order] = offsets_of(contig_lengths[order])[:-1]

    shown = longest_last[-_DOT_PLOT_CHAINS:]
    contigs = shown["contig"]
    is_reverse = shown["reverse"] > 0
    # These have one row for the chains' left ends on the reference, and one for their right ends.
    x = np.array([shown["start"], shown["end"]]) / reference_size
    on_contig = np.array([shown["query_start"], shown["query_end"]])
    on_contig = np.where(is_reverse, on_contig[::-1], on_contig)
    on_contig = np.where(is_turned[contigs], contig_lengths[contigs] - on_contig, on_contig)
    y = (contig_starts[contigs] + on_contig) / contig_lengths.sum()
    return DotPlot(np.transpose([x, y]), is_inverted=is_reverse != is_turned[contigs])


def variant_figures(folder: Folder, reference: SequenceStore) -> VariantFigures:
    """Count the variants by their kind, by their change in length, and along the reference."""
    chrom_starts = dict(zip(reference.names, offsets_of(reference.lengths)[:-1], strict=True))
    reference_length = reference.lengths.sum()

    by_kind = np.zeros(len(_KIND_NAMES), np.int64)
    insertions = np.zeros(len(SIZE_CLASSES), np.int64)
    deletions = np.zeros(len(SIZE_CLASSES), np.int64)
    by_bin = np.zeros(DENSITY_BINS)
    for block in read_vcf(folder.file("simple.vcf.gz"), len(folder.haplotype_names)):
        ref_lengths, alt_lengths = _ref_and_alt_lengths(block)
        growth = alt_lengths - ref_lengths
        by_kind += np.bincount(_kinds(ref_lengths, np.abs(growth)), minlength=len(_KIND_NAMES))
        insertions += _by_size_class(growth[growth > 0])
        deletions += _by_size_class(-growth[growth < 0])
        bins = (chrom_starts[block.chrom] + block.starts) * DENSITY_BINS // reference_length
        by_bin += np.bincount(bins, minlength=DENSITY_BINS)

    kinds = Counter(dict(zip(_KIND_NAMES, by_kind.tolist(), strict=True)))
    per_kb = by_bin * DENSITY_BINS * 1000 / reference_length
    return VariantFigures(kinds, insertions, deletions, per_kb)


def _ref_and_alt_lengths(block: VcfBatch) -> tuple[Ints, Ints]:
    """The lengths of each record's REF, and of its first ALT."""
    _, lengths = block.alleles.T
    return lengths[block.first_alleles], lengths[block.first_alleles + 1]


def _kinds(ref_lengths: Ints, length_changes: Ints) -> Ints:
    """The code of each variant's kind. The first condition that holds decides."""
    return np.select(
        [length_changes >= MIN_SV_LENGTH, length_changes > 0, ref_lengths > 1],
        [_STRUCTURAL, _INDEL, _SUBSTITUTION],
        default=_SNP,
    )


def _by_size_class(sizes: Ints) -> Ints:
    classes = np.searchsorted(SIZE_CLASSES, sizes, "right") - 1
    return np.bincount(classes, minlength=len(SIZE_CLASSES))
