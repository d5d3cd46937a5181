"""Writing text from kernels. Each function takes a cursor and returns the next one."""

from collections.abc import Sequence

import numpy as np

from haploom.arrays import Ints, Text, offsets_of
from haploom.jit import kernel

TAB, NEWLINE, ZERO = b"\t\n0"


def literal(text: str) -> Text:
    return np.frombuffer(bytearray(text.encode()), np.uint8)


def packed(texts: Sequence[str]) -> tuple[Text, Ints]:
    """Strings end to end, and their offsets."""
    lengths = np.array([len(text.encode()) for text in texts], np.int64)
    return literal("".join(texts)), offsets_of(lengths)


@kernel
def put_text(out: Text, at: int, text: Text) -> int:
    for index in range(len(text)):
        out[at + index] = text[index]
    return at + len(text)


@kernel
def put_number(out: Text, at: int, number: int) -> int:
    """`number` must not be negative."""
    digits, rest = 1, number // 10
    while rest:
        digits += 1
        rest //= 10
    for place in range(at + digits - 1, at - 1, -1):
        out[place] = ZERO + number % 10
        number //= 10
    return at + digits
