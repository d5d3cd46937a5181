"""Extending a stored draft with its reads, for `extend` and as a stage before a build."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from haploom.core.errors import bad_file
from haploom.core.store import SequenceStore, write_store
from haploom.extension.draft import Extended, extend_draft
from haploom.extension.pair_mapping import NoPairsError
from haploom.formats.files.scratch import scratch_folder
from haploom.formats.reads.lanes import ReadSource
from haploom.runtime.progress import Reporter
from haploom.runtime.read_passes import ReadStreams


def extend_haplotype(
    reference: Path, haplotypes: Sequence[Path], reads: Sequence[Path], folder: Path, threads: int
) -> Path:
    """Extend the one haplotype of a sheet's row, and return its new store.

    The store's meta carries the figures and the parts on to summary.json and extensions.tsv.
    """
    contigs = SequenceStore.open(haplotypes[0])
    if len(haplotypes) > 1:
        cause = f"it holds {len(haplotypes)} haplotypes, and reads can extend only one"
        raise bad_file(contigs.haplotype_meta.file, cause, "Give each a file and a row of its own")
    streams = ReadStreams(ReadSource((tuple(reads),)), Reporter(quiet=True))
    extended = extend_store(reference, haplotypes[0], streams, trust_guide=False, threads=threads)
    output = folder / f"{haplotypes[0].stem}x.seq"
    meta = replace(contigs.haplotype_meta, extension=extended.figures, parts=extended.parts)
    records = ((name, [bases.data]) for name, bases in extended.contigs.items())
    write_store(output, records, meta)
    return output


def extend_store(
    guide: Path, draft: Path, reads: ReadStreams, trust_guide: bool, threads: int
) -> Extended:
    """Extend the contigs of the store `draft`, guided by the related genome in `guide`."""
    stores = SequenceStore.open(guide), SequenceStore.open(draft)
    with scratch_folder() as scratch:
        try:
            return extend_draft(*stores, reads.stream("Mapping"), trust_guide, threads, scratch)
        except NoPairsError:
            cause = "hardly any of its pairs lie on one contig and face each other"
            raise bad_file(
                reads.source.files[0], cause, "Give paired-end reads of the draft's own genome"
            ) from None
