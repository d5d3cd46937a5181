"""`extend`, and the stage that extends a haplotype before a build."""

import json
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from haploom.errors import UsageError, bad_file
from haploom.extension.draft import Extended, extend_draft
from haploom.extension.pairs import NoPairsError
from haploom.extension.table import TABLE, write_parts
from haploom.formats.fasta import fasta_records, fasta_text, without_ambiguity
from haploom.formats.outputs import result_folder, write_text
from haploom.formats.store import SequenceStore, write_store
from haploom.version import VERSION
from haploom.workflow.inputs import AnyPath, list_paths, list_reads
from haploom.workflow.pool import cores
from haploom.workflow.progress import Reporter
from haploom.workflow.streams import ReadStreams

_CONTIGS, _FIGURES = "contigs.fa.gz", "extension.json"


def extend(
    reference: AnyPath,
    contigs: AnyPath,
    reads: Sequence[AnyPath],
    *,
    outdir: AnyPath,
    trust_guide: bool = False,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Extend and join contigs with a pair of read files, guided by a related genome.

    Returns the content of extension.json. With `trust_guide`, contigs are also joined across
    repeats that no pair spans.
    """
    fastas, files, reporter = list_paths([reference, contigs]), list_reads(reads), Reporter(quiet)
    if len(files) != 2:
        raise UsageError("--reads: extension needs pairs. Give both files.")
    with result_folder(Path(outdir), [_CONTIGS, TABLE, _FIGURES], [*fastas, *files], force) as out:
        for fasta, name in zip(fastas, ("guide", "draft"), strict=True):
            write_store(
                out / name,
                ((n, map(without_ambiguity, pieces)) for n, pieces in fasta_records(fasta)),
                {},
            )
        extended = _extended(
            out / "guide", out / "draft", ReadStreams(files, reporter), trust_guide, cores(threads)
        )
        figures = {"format_version": 1, "haploom": VERSION, **extended.figures}
        write_text(out / _CONTIGS, fasta_text(extended.contigs.items()), cores(threads))
        write_parts(out / TABLE, [], extended.parts)
        (out / _FIGURES).write_text(json.dumps(figures, indent=1) + "\n")
    reporter.say(
        "Made {extensions:,} extensions and {joins:,} joins. Contigs: {before[contigs]:,} before, "
        "{after[contigs]:,} after. N50: {before[n50]:,} before, {after[n50]:,} after.".format_map(
            figures
        )
    )
    return figures


def extend_haplotype(
    reference: Path, haplotypes: Sequence[Path], reads: Sequence[Path], folder: Path, threads: int
) -> Path:
    """`haplotypes` has the stores of a sheet's row. The new store's meta has its `extension`."""
    contigs = SequenceStore.open(haplotypes[0])
    if len(haplotypes) > 1:
        cause = f"it holds {len(haplotypes)} haplotypes, and reads can extend only one"
        raise bad_file(contigs.meta["file"], cause, "Give each a file and a row of its own")
    extended = _extended(
        reference, haplotypes[0], ReadStreams(reads, Reporter(True)), False, threads
    )
    output = folder / f"{haplotypes[0].stem}x.seq"
    meta = {"extension": extended.figures, "parts": extended.parts}
    write_store(
        output,
        ((name, [bases.data]) for name, bases in extended.contigs.items()),
        contigs.meta | meta,
    )
    return output


def _extended(
    guide: Path, draft: Path, reads: ReadStreams, trust_guide: bool, threads: int
) -> Extended:
    stores = SequenceStore.open(guide), SequenceStore.open(draft)
    with TemporaryDirectory(prefix="haploom-") as scratch:
        try:
            return extend_draft(
                *stores, reads.stream("Mapping"), trust_guide, threads, Path(scratch)
            )
        except NoPairsError:
            cause = "hardly any of its pairs lie on one contig and face each other"
            raise bad_file(
                reads.files[0], cause, "Give paired-end reads of the draft's own genome"
            ) from None
