"""The contents of summary.json. docs/summary.schema.json is made of this.

A field with a default may be missing from the file.
"""

from dataclasses import dataclass
from typing import Any

from haploom.core.genome_meta import Source


@dataclass(frozen=True)
class ReferenceFigures(Source):
    sequences: int
    bases: int
    ambiguous_bases: int


@dataclass(frozen=True)
class HaplotypeTotals:
    """Its bases are placed, unplaced or in gaps. It adds those that no earlier genome has."""

    sample: str
    haplotype: int
    file: str
    file_sha256: str
    contigs: int
    chains: int
    bases: int
    placed_bases: int
    unplaced_bases: int
    gap_bases: int
    ambiguous_bases: int
    extension: dict[str, Any] | None = None
    added_bases: int | None = None


@dataclass(frozen=True)
class MsaFigures:
    """How many windows were aligned in a simpler way, by the reason."""

    fallbacks: dict[str, int]


@dataclass(frozen=True)
class GraphFigures:
    """Item i of bases_by_carriers has the bases that i + 1 genomes have, the reference included."""

    segments: int
    bases: int
    links: int
    walks: int
    bases_by_carriers: list[int] | None = None


@dataclass(frozen=True)
class VcfFigures:
    records: int
    alleles: int
    contigs_turned_away: int | None = None


@dataclass(frozen=True)
class SvGraphFigures:
    segments: int
    links: int
    bases: int
    bubbles: int
    junctions: int


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What was built from which input, and how large the results are."""

    format_version: int
    aligner_version: int | None = None
    versions: dict[str, str]
    settings: dict[str, Any]
    reference: ReferenceFigures
    repeat_library: Source | None
    haplotypes: list[HaplotypeTotals]
    msa: MsaFigures
    graph: GraphFigures
    simple: VcfFigures
    sv_graph: SvGraphFigures
    universal: VcfFigures
    warnings: list[str]

    def vcf(self, kind: str) -> VcfFigures:
        return self.simple if kind == "simple" else self.universal
