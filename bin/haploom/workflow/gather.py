"""The stages that join the shards' results into the files of the output folder."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from haploom.align.chains import Chains
from haploom.align.diagonals import AnchorAligner
from haploom.align.index import KmerIndex
from haploom.formats.bundle import read_bundle
from haploom.formats.reference import write_reference_fasta
from haploom.formats.store import SequenceStore
from haploom.graph.joining import Owner
from haploom.msa.cram import write_cram
from haploom.msa.joined import JoinedMsa
from haploom.msa.shard_msa import Haplotype
from haploom.results.folder import CRAM, REFERENCE_FASTA, SV_GRAPH
from haploom.settings import Settings
from haploom.structural.blacklist import blacklist
from haploom.structural.bubbles import BUBBLES_HEADER, bed_cells, bubble_line
from haploom.structural.rearrangements import BEDPE_HEADER, Breakend, bedpe_line, junctions
from haploom.structural.repeat_classes import RepeatClassifier
from haploom.structural.rgfa import write_rgfa
from haploom.structural.structure import Structure
from haploom.variants.vcf import write_vcf
from haploom.workflow.stages import in_order

# A stage leaves its figures for the summary in a file with this ending.
_FIGURES = ".figures"


def gather_cram(
    reference: Path, chains: Sequence[Path], msas: Sequence[Path], folder: Path, threads: int
) -> None:
    """Write msa.cram, and the copy of the reference that it is read against."""
    store = SequenceStore.open(reference)
    write_reference_fasta(store, folder / REFERENCE_FASTA, threads)
    names = [haplotype.contig_names() for haplotype in in_order(chains)]
    write_cram(folder / CRAM, JoinedMsa(msas), store, folder / REFERENCE_FASTA, names)


def gather_vcf(reference: Path, shard_vcfs: Sequence[Path], kind: str, folder: Path) -> None:
    """Write the VCF of one `kind`, simple or universal, with its index."""
    ordered = sorted(shard_vcfs, key=lambda path: read_bundle(path).meta["start"])
    samples = [sample for sample, _ in read_bundle(ordered[0]).meta["haplotypes"]]
    lines = (read_bundle(path)[kind] for path in ordered)
    write_vcf(folder / f"{kind}.vcf.gz", SequenceStore.open(reference), samples, lines)
    figures: Counter[str] = Counter()
    for path in ordered:
        figures.update(read_bundle(path).meta["figures"][kind])
    leave_figures(folder, kind, figures)


def gather_structure(
    reference: Path,
    index: Path,
    chains: Sequence[Path],
    msas: Sequence[Path],
    folder: Path,
    settings: Settings,
    library: Path | None = None,
) -> None:
    """Write bubbles.bed, blacklist.bed, rearrangements.bedpe and sv.rgfa.gz."""
    store = SequenceStore.open(reference)
    owners = owners_of(chains)
    structure = Structure()
    classifier = RepeatClassifier(SequenceStore.open(library) if library else None)
    spans = _write_bubbles(folder / "bubbles.bed", store, JoinedMsa(msas), structure, classifier)

    aligner = AnchorAligner(store, KmerIndex.open(index / "kmers"))
    unsafe = blacklist(aligner, spans, (novel.bases for novel in structure.novel))
    lines = (f"{bed_cells(store, start, end)}\n" for start, end in unsafe)
    (folder / "blacklist.bed").write_text("".join(lines))

    junction_count, inversions = _write_rearrangements(
        folder / "rearrangements.bedpe", store, in_order(chains), owners, settings.max_gap
    )
    figures = write_rgfa(folder / SV_GRAPH, store, structure, inversions, owners)
    leave_figures(
        folder, "sv_graph", figures | {"bubbles": len(spans), "junctions": junction_count}
    )


def gather_ledger(
    reference: Path, chains: Sequence[Path], folder: Path, settings: Settings
) -> None:
    """Write ledger.tsv."""
    from haploom.results.ledger import write_ledger  # Polars is slow to import, and starts threads.

    write_ledger(
        folder / "ledger.tsv",
        SequenceStore.open(reference),
        in_order(chains),
        settings.min_chain_score,
    )


def owners_of(paths: Sequence[Path]) -> list[Owner]:
    return [Owner(Haplotype.of(chains), chains.contig_names()) for chains in in_order(paths)]


def leave_figures(folder: Path, name: str, figures: Mapping[str, object]) -> None:
    (folder / f"{name}{_FIGURES}").write_text(json.dumps(figures))


def read_figures(folder: Path) -> dict[str, Any]:
    """The figures that the stages have left in `folder`, by the name of their output."""
    paths = sorted(folder.glob(f"*{_FIGURES}"))
    return {path.stem: json.loads(path.read_text()) for path in paths}


def _write_bubbles(
    path: Path,
    reference: SequenceStore,
    msa: JoinedMsa,
    structure: Structure,
    classifier: RepeatClassifier,
) -> list[tuple[int, int]]:
    """Add each shard to `structure`, write the bubbles that it finds, and return their spans."""
    spans = []
    with path.open("w", encoding="utf-8") as file:
        file.write(BUBBLES_HEADER)
        for shard in msa:
            for bubble in structure.add(reference.bases, shard):
                file.write(bubble_line(reference, bubble, msa.haplotypes, classifier))
                spans.append((bubble.start, bubble.end))
    return spans


def _write_rearrangements(
    path: Path,
    reference: SequenceStore,
    haplotypes: Iterable[Chains],
    owners: Sequence[Owner],
    max_gap: int,
) -> tuple[int, dict[tuple[Breakend, Breakend], int]]:
    """Write every haplotype's junctions, and return their number.

    Also returns the junctions of inversions in place, each with the first haplotype that has it.
    """
    inversions: dict[tuple[Breakend, Breakend], int] = {}
    lines = []
    for number, (chains, owner) in enumerate(zip(haplotypes, owners, strict=True)):
        for junction in junctions(reference, chains.table, max_gap):
            contig = owner.contig_names[junction.contig]
            line = bedpe_line(reference, junction, owner.haplotype.name, contig)
            lines.append((junction.ends, line))
            if junction.kind == "inversion" and junction.in_place:
                inversions.setdefault(junction.ends, number)
    path.write_text(BEDPE_HEADER + "".join(line for _, line in sorted(lines)), "utf-8")
    return len(lines), inversions
