"""The vector form of the running maximum does what its Python form says."""

import numba
import numpy as np

from haploom.core.kernels.instructions import LANES, running_maximum


def _over_a_row(values, slope, drop):
    before = -(1 << 29)
    for first in range(0, len(values), LANES):
        before = running_maximum(values, first, before, slope, drop)
    return before


def test_the_vector_form_equals_the_plain_one():
    compiled = numba.njit(_over_a_row)
    rng = np.random.default_rng(1)
    for _ in range(200):
        values = rng.integers(-500, 500, LANES * rng.integers(1, 6), dtype=np.int32)
        slope, drop = rng.integers(0, 60, 2).tolist()
        expected = values.copy()
        assert compiled(values, slope, drop) == _over_a_row(expected, slope, drop)
        assert values.tolist() == expected.tolist()
