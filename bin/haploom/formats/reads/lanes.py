"""A sample's reads in all the forms in which people have them.

A *lane* is one file, or the two files of paired reads. One file may be FASTQ or FASTA, with or
without mates that take turns, or it may be SAM, BAM or CRAM. Any file may be a pipe.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from haploom.core.errors import UsageError
from haploom.formats.files.input_files import open_input
from haploom.formats.files.pipes import is_pipe, read_ahead
from haploom.formats.reads.bam_input import is_sam_family, sam_batches
from haploom.formats.reads.mates import are_mates, paired_batches, with_interleaved_paired
from haploom.formats.reads.read_batches import Reads, text_batches

Lane = tuple[Path, ...]

# Of two pipes, one may carry this many batches while the other carries a block.
_BATCHES_AHEAD = 8


@dataclass(frozen=True)
class ReadSource:
    lanes: tuple[Lane, ...]
    # Of an indexed BAM or CRAM file, only these regions and the unmapped reads are taken.
    regions: tuple[str, ...] = ()
    # Genomes, which may have the reference of a CRAM file.
    cram_references: tuple[Path, ...] = ()
    # Without this, the reads of a FASTQ or FASTA file stay single, and so keep their order.
    pairs_interleaved: bool = True
    # The sample to take of a SAM, BAM or CRAM file that has several.
    sample: str | None = None

    @property
    def files(self) -> list[Path]:
        return [path for lane in self.lanes for path in lane]

    @property
    def has_pipe(self) -> bool:
        return any(map(is_pipe, self.files))

    def batches(self) -> Iterator[Reads]:
        for number, lane in enumerate(self.lanes):
            for reads in self._of_lane(lane):
                yield replace(reads, lane=number)

    def _of_lane(self, lane: Lane) -> Iterator[Reads]:
        if len(lane) == 1:
            return self._of_file(lane[0], self.pairs_interleaved)
        firsts, seconds = [read_ahead(self._of_mates(path), _BATCHES_AHEAD) for path in lane]
        return paired_batches(firsts, seconds, lane)

    def _of_mates(self, path: Path) -> Iterator[Reads]:
        for reads in self._of_file(path, may_be_interleaved=False):
            if reads.paired:
                raise UsageError(f"{path}: it has both mates. Give it a --reads of its own.")
            yield reads

    def _of_file(self, path: Path, may_be_interleaved: bool) -> Iterator[Reads]:
        with open_input(path) as opened:
            if is_sam_family(opened):
                yield from sam_batches(opened, self.regions, self.cram_references, self.sample)
            elif self.regions:
                raise UsageError(f"{path}: --region needs BAM or CRAM. Leave it out.")
            elif may_be_interleaved:
                yield from with_interleaved_paired(text_batches(opened))
            else:
                yield from text_batches(opened)


def are_files_of_mates(first: Path, second: Path) -> bool:
    """Tell whether two files of FASTQ or FASTA begin with the two reads of one pair."""
    if is_pipe(first) or is_pipe(second):
        return False
    with open_input(first) as one, open_input(second) as other:
        if is_sam_family(one) or is_sam_family(other):
            return False
        return are_mates(next(text_batches(one)), next(text_batches(other)))
