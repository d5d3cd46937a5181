"""Reading and writing text in kernels, where it is an array of bytes.

A *cursor*, named `at`, is an offset in such an array. The `put_` and `take_` functions work at the
cursor and return the cursor after their text, so that calls follow each other:

    at = put_text(out, at, name)
    at = put_number(out, at, length)

Nothing checks that `out` has room: the caller makes it large enough.
"""

import numpy as np

from haploom.core.arrays import Text
from haploom.core.kernels.jit import inline_kernel, kernel

TAB = ord("\t")
NEWLINE = ord("\n")
ZERO = ord("0")
_NINE = ord("9")
# A longer number is taken for malformed.
_MAX_DIGITS = 12


def literal(text: str) -> Text:
    """Turn a string into the array that a kernel can write with `put_text`."""
    return np.frombuffer(bytearray(text.encode()), np.uint8)


@inline_kernel
def put_text(out: Text, at: int, text: Text) -> int:
    for index in range(len(text)):
        # An unsigned index cannot count from the end, so numba leaves out its test for that.
        out[np.uint64(at + index)] = text[index]
    return at + len(text)


@kernel
def put_number(out: Text, at: int, number: int) -> int:
    """Write `number`, which must not be negative, in decimal digits."""
    digits = 1
    rest = number // 10
    while rest:
        digits += 1
        rest //= 10
    for place in range(at + digits - 1, at - 1, -1):
        out[place] = ZERO + number % 10
        number //= 10
    return at + digits


@kernel
def take_number(text: Text, at: int) -> tuple[int, int]:
    """Read decimal digits. Return the cursor and their value: -1 for no digits, or too many."""
    start = at
    number = 0
    while at < len(text) and ZERO <= text[at] <= _NINE:
        number = 10 * number + int(text[at]) - ZERO
        at += 1
    is_number = 0 < at - start <= _MAX_DIGITS
    return at, number if is_number else -1


@kernel
def count_newlines(text: Text) -> int:
    count = 0
    for index in range(len(text)):
        count += text[index] == NEWLINE  # Added without a branch.
    return count
