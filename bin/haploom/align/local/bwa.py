"""Local alignments ("diagonals") from bwa mem, as in the NovoGraph paper."""

from collections.abc import Sequence
from pathlib import Path

import pysam

from haploom.align.base.alignment import Alignment
from haploom.align.base.cigar import from_sam
from haploom.align.local.subcontig import Subcontig
from haploom.core.programs import run_program
from haploom.core.store import SequenceStore
from haploom.formats.files.scratch import scratch_folder

_CLIPS = (pysam.CSOFT_CLIP, pysam.CHARD_CLIP)
# bwa's result depends on how it batches its input, which by default follows the thread count.
_BATCH_BASES = "100000000"


def index_with_bwa(fasta: Path, prefix: Path) -> None:
    run_program(["bwa", "index", "-p", prefix.absolute(), fasta.absolute()])


def bwa_diagonals(
    reference: SequenceStore, prefix: Path, subcontigs: Sequence[Subcontig], threads: int
) -> list[list[Alignment]]:
    """Run bwa mem with the index at `prefix`, and return the local alignments of each subcontig."""
    diagonals: list[list[Alignment]] = [[] for _ in subcontigs]
    with scratch_folder() as folder:
        fasta = folder / "subcontigs.fa"
        sam = folder / "subcontigs.sam"
        _write_numbered(fasta, subcontigs)
        options = ["-t", str(threads), "-K", _BATCH_BASES]
        run_program(["bwa", "mem", *options, "-o", sam, prefix.absolute(), fasta])
        with pysam.AlignmentFile(str(sam)) as records:
            for record in records:
                number = int(str(record.query_name))
                if diagonal := _as_alignment(record, reference, subcontigs[number]):
                    diagonals[number].append(diagonal)
    return diagonals


def _write_numbered(fasta: Path, subcontigs: Sequence[Subcontig]) -> None:
    """Write the subcontigs as FASTA, each with its index as its name."""
    with fasta.open("wb") as file:
        for number, subcontig in enumerate(subcontigs):
            file.write(b">%d\n%b\n" % (number, subcontig.bases.tobytes()))


def _as_alignment(
    record: pysam.AlignedSegment, reference: SequenceStore, subcontig: Subcontig
) -> Alignment | None:
    """Convert a SAM record of a subcontig. An unmapped one gives None."""
    operations = record.cigartuples
    if not operations:
        return None
    ref_start = int(reference.starts[record.reference_id]) + record.reference_start
    first_operation, first_length = operations[0]
    query_start = first_length if first_operation in _CLIPS else 0
    query = subcontig.strand(record.is_reverse)
    cigar = from_sam(reference.bases[ref_start:], query[query_start:], operations)
    return Alignment(ref_start, query_start, cigar, record.is_reverse)
