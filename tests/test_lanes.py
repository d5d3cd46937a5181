"""Each instruction does in a kernel what its Python form says."""

import numpy as np

from haploom.core.kernels import lanes
from haploom.core.kernels.instructions import prefetch, set_bits, trailing_zeros, word_at
from haploom.core.kernels.plain_numba import uncached_kernel


def _with_lanes(values, letters, step):
    own, other = lanes.load(values, 1), lanes.load(letters, 2)
    rising = lanes.running_maxima(own + lanes.ramp(-3, step))
    chosen = lanes.if_equal(other, lanes.ramp(200, 0), rising, lanes.all_as_last(own) - other)
    lanes.store(values, 9, lanes.if_less(own, other, chosen, lanes.larger(rising, other)))
    return lanes.highest(own)


def _with_words(letters, start):
    prefetch(letters, 10**9)
    word = word_at(letters, start)
    return word, trailing_zeros(word), set_bits(word)


def test_the_vector_forms_equal_the_plain_ones():
    compiled = uncached_kernel(_with_lanes, {})
    rng = np.random.default_rng(1)
    for step in range(200):
        values = rng.integers(-500, 500, 20, dtype=np.int32)
        letters = rng.integers(198, 202, 20, dtype=np.uint8)
        expected = values.copy()
        assert compiled(values, letters, step) == _with_lanes(expected, letters, step)
        assert values.tolist() == expected.tolist()


def test_the_instructions_on_words_equal_the_plain_ones():
    compiled = uncached_kernel(_with_words, {})
    letters = np.array([0, 0, 0, 96, 1, 255, 0, 7, 128, 0, 3, 200], np.uint8)
    for start in range(5):
        assert compiled(letters, start) == _with_words(letters, start)
