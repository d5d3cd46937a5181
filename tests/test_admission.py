"""Where the reads that fit the graph badly are believed."""

import numpy as np
import pytest
from haploom.genotyping.admission import Admission
from haploom.genotyping.placements import Placements


@pytest.mark.parametrize("jumping", [0, 60])
def test_loose_reads_fill_a_hole_however_many_reads_jump_over_it(jumping):
    """A read that goes on in unplaced sequence ends where the graph does."""
    length = 400_000
    starts = np.arange(0, length - 150, 10)
    fits = np.append((starts < 200_000) | (starts > 202_000), np.ones(jumping, bool))
    ends = np.append(starts + 150, np.full(jumping, length))
    starts = np.append(starts, np.full(jumping, 1000))
    zeros = np.zeros(len(starts), np.int64)
    placements = Placements(starts, ends, zeros + 60, zeros > 0, fits, fits, zeros, zeros)
    admission = Admission.of(placements, np.ones(len(starts), bool), length, foreign=True)
    assert admission.admits_at(np.array([100_000, 201_000])).tolist() == [False, True]
    assert admission.depths_at(np.array([100_000, 201_000])).tolist() == [15, 15]
