"""The columns that `--mask` leaves out of the core."""

from pathlib import Path

import numpy as np

from haploom.arrays import Ints
from haploom.errors import bad_file
from haploom.formats.annotations import Line, feature_lines, is_gff
from haploom.formats.irregularities import some_of
from haploom.formats.store import starts_in_store
from haploom.results.folder import Folder
from haploom.results.genomes import Contigs, genomes_of

_REMEDY = "Give a BED file, with a sequence of the reference, a start and an end on each line"


def read_mask(folder: Folder, path: Path) -> tuple[Ints, Ints]:
    """Return the starts and ends of a BED or GFF3 file's intervals in the reference's store."""
    reference = Contigs(folder, genomes_of(folder)[0])
    origins = starts_in_store(np.array(reference.lengths)).tolist()
    lines = [line for line in feature_lines(path) if line.cells]
    intervals = []
    for line in lines:
        name, start, end = _cells_of(line)
        if not (start.isdecimal() and end.isdecimal()):
            if line is lines[0] and start.isalpha():
                continue  # A header.
            raise bad_file(path, f"line {line.number} has no interval", _REMEDY)
        number = reference.number_of(name)
        if number is None:
            cause = f"line {line.number} is on {name!r}, which the reference does not have"
            raise bad_file(path, cause, f"Name one of {some_of(reference.names)}")
        length = reference.lengths[number]
        if not int(start) <= min(int(end), length):
            cause = (
                f"the interval on line {line.number} is not within the {length:,} bases of {name}"
            )
            raise bad_file(path, cause, "Check that the file is for this reference")
        intervals.append((origins[number] + int(start), origins[number] + min(int(end), length)))
    starts, ends = np.array(intervals, np.int64).reshape(-1, 2).T
    return starts, ends


def _cells_of(line: Line) -> list[str]:
    """Return a line's sequence, start and end as BED has them, whatever separates its cells."""
    cells = line.cells
    if is_gff(cells):
        return [cells[0], str(max(0, int(cells[3]) - 1)), cells[4]]
    if len(cells) < 3:
        cells = line.text.split(";" if ";" in line.text else ",")
    return [cell.strip().strip('"') for cell in [*cells, "", ""][:3]]
