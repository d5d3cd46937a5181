"""The columns that `--mask` leaves out of the core."""

from pathlib import Path

import numpy as np

from haploom.core.arrays import Ints
from haploom.core.errors import bad_file, some_of
from haploom.core.store import starts_in_store
from haploom.formats.features.gff_attributes import intervals_in
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, genomes_of


def read_mask(folder: Folder, path: Path) -> tuple[Ints, Ints]:
    """Return the starts and ends of a BED or GFF3 file's intervals in the reference's store."""
    reference = Contigs(folder, genomes_of(folder)[0])
    origins = starts_in_store(np.array(reference.lengths)).tolist()
    intervals = []
    for line, (name, start, end, *_) in intervals_in(path):
        number = reference.number_of(name)
        if number is None:
            cause = f"line {line} is on {name!r}, which the reference does not have"
            raise bad_file(path, cause, f"Name one of {some_of(reference.names)}")
        length = reference.lengths[number]
        if start > min(end, length):
            cause = f"the interval on line {line} is not within the {length:,} bases of {name}"
            raise bad_file(path, cause, "Check that the file is for this reference")
        intervals.append((origins[number] + start, origins[number] + min(end, length)))
    starts, ends = np.array(intervals, np.int64).reshape(-1, 2).T
    return starts, ends
