"""The stage that writes the files which are too small to be joined from parts."""

import json
import pickle
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from haploom.align.local.kmer_index import KmerIndex
from haploom.align.local.local_aligner import AnchorAligner
from haploom.core.settings import Settings
from haploom.core.store import SequenceStore
from haploom.formats.genomes.reference import write_reference_fasta
from haploom.results.folder import REFERENCE_FASTA, SV_GRAPH, UNSURE_BED
from haploom.results.ledger import write_ledger
from haploom.results.unsure_bed import write_unsure
from haploom.stages.haplotype_order import in_order, owners_of
from haploom.stages.parts import FASTA_NOTES, checked
from haploom.structural.blacklist import blacklist
from haploom.structural.bubbles import bed_cells, write_bubbles
from haploom.structural.rearrangements import write_rearrangements
from haploom.structural.rgfa import write_rgfa
from haploom.verification.graph_check import check_fasta

# Among the parts, this file has the figures of sv.rgfa.gz for the summary.
SV_FIGURES = "sv_graph.figures"


def gather_structure(
    reference: Path,
    index: Path,
    chains: Sequence[Path],
    structures: Sequence[Path],
    folder: Path,
    parts: Path,
    settings: Settings,
) -> None:
    """Write all these files. The local driver runs the steps apart, each as soon as it can."""
    gather_reference(reference, folder, parts)
    gather_ledger(reference, chains, folder, settings)
    gather_bubbles(reference, index, chains, structures, folder, parts, settings)


def gather_reference(reference: Path, folder: Path, parts: Path) -> None:
    """Write the copy of the reference that msa.cram is read against, and check it."""
    store = SequenceStore.open(reference)
    write_reference_fasta(store, folder / REFERENCE_FASTA)
    outcome = checked(partial(check_fasta, folder / REFERENCE_FASTA, store))
    outcome.write(parts / f"reference{FASTA_NOTES}")


def gather_bubbles(
    reference: Path,
    index: Path,
    chains: Sequence[Path],
    structures: Sequence[Path],
    folder: Path,
    parts: Path,
    settings: Settings,
) -> None:
    """Write bubbles.bed, blacklist.bed, rearrangements.bedpe and sv.rgfa.gz.

    `structures` has what `write_section` wrote for each section, in their order.
    """
    store = SequenceStore.open(reference)
    owners = owners_of(chains)
    sections = (pickle.loads(path.read_bytes()) for path in structures)
    additions, spans = write_bubbles(folder / "bubbles.bed", sections)

    aligner = AnchorAligner(store, KmerIndex.open(index / "kmers"))
    unsafe = blacklist(aligner, spans, (novel.bases for novel in additions.novel))
    lines = (f"{bed_cells(store, start, end)}\n" for start, end in unsafe)
    (folder / "blacklist.bed").write_text("".join(lines))

    junction_count, inversions = write_rearrangements(
        folder / "rearrangements.bedpe", store, in_order(chains), settings.max_gap
    )
    figures = write_rgfa(folder / SV_GRAPH, store, additions, inversions, owners)
    figures |= {"bubbles": len(spans), "junctions": junction_count}
    (parts / SV_FIGURES).write_text(json.dumps(figures))


def gather_ledger(
    reference: Path, chains: Sequence[Path], folder: Path, settings: Settings
) -> None:
    """Write ledger.tsv and unsure.bed."""
    write_ledger(
        folder / "ledger.tsv",
        SequenceStore.open(reference),
        in_order(chains),
        settings.min_chain_score,
    )
    write_unsure(folder / UNSURE_BED, SequenceStore.open(reference), in_order(chains))
