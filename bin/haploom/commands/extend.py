"""The command `extend`: longer contigs from a draft and its paired reads."""

import json
from pathlib import Path
from typing import Any

from haploom.arguments.input_paths import AnyPath, AnyReads, list_paths, list_reads
from haploom.core.errors import UsageError
from haploom.core.version import VERSION
from haploom.extension.extensions_tsv import TABLE, write_parts
from haploom.formats.files.output_files import result_folder, write_text
from haploom.formats.genomes.fasta import fasta_text
from haploom.runtime.compiling import compile_for
from haploom.runtime.machine import cores
from haploom.runtime.progress import Reporter
from haploom.runtime.read_passes import ReadStreams
from haploom.stages.extending import extend_store
from haploom.stages.preparing import store_plain_fasta

_CONTIGS = "contigs.fa.gz"
_FIGURES = "extension.json"


def extend(
    reference: AnyPath,
    contigs: AnyPath,
    reads: AnyReads,
    *,
    outdir: AnyPath,
    trust_guide: bool = False,
    cram_reference: AnyPath | None = None,
    threads: int | None = None,
    force: bool = False,
    quiet: bool = False,
) -> dict[str, Any]:
    """Extend and join contigs with paired reads, guided by a related genome.

    Returns the content of extension.json. With `trust_guide`, contigs are also joined across
    repeats that no pair spans.
    """
    fastas = list_paths([reference, contigs])
    source = list_reads(reads, cram_references=[cram_reference])
    files = source.files
    reporter = Reporter(quiet)
    if len(files) == 1 and not source.has_pipe and not next(source.batches()).paired:
        raise UsageError("--reads: extension needs pairs. Give both files.")
    inputs = [*fastas, *files, *source.cram_references]
    with result_folder(Path(outdir), [_CONTIGS, TABLE, _FIGURES], inputs, force) as out:
        guide = out / "guide"
        draft = out / "draft"
        store_plain_fasta(Path(reference), guide)
        store_plain_fasta(Path(contigs), draft)
        compile_for("extend", threads, reporter)
        streams = ReadStreams(source, reporter)
        extended = extend_store(guide, draft, streams, trust_guide, cores(threads))
        figures: dict[str, Any] = {"format_version": 1, "haploom": VERSION, **extended.figures}
        write_text(out / _CONTIGS, fasta_text(extended.contigs.items()), cores(threads))
        write_parts(out / TABLE, [], extended.parts)
        (out / _FIGURES).write_text(json.dumps(figures, indent=1) + "\n")
    before, after = figures["before"], figures["after"]
    reporter.say(
        f"Made {figures['extensions']:,} extensions and {figures['joins']:,} joins. "
        f"Contigs: {before['contigs']:,} before, {after['contigs']:,} after. "
        f"N50: {before['n50']:,} before, {after['n50']:,} after."
    )
    return figures
