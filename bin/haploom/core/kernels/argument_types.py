"""The types of a kernel's arguments, as they are written without numba. Internal.

A type is text, or a list for a tuple or a list:

    "int64"    "uint8[C1]"    "uint8[A2] readonly"
    ["haploom.formats.gfa.elements:Links", "int64[C2]"]    ["builtins:list", "int64[C1]"]

An array has its layout and its number of dimensions. The layout is C for contiguous rows, F for
contiguous columns, and A for any other.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

Written = str | list[Any]

_NAMES = {bool: "bool", int: "int64", float: "float64", type(None): "none", bytes: "bytes"}


def written_type(value: object) -> Written:
    if isinstance(value, np.ndarray):
        layout = "C" if value.flags.c_contiguous else "F" if value.flags.f_contiguous else "A"
        readonly = "" if value.flags.writeable else " readonly"
        return f"{value.dtype}[{layout}{value.ndim}]{readonly}"
    if isinstance(value, np.generic):
        return str(value.dtype)
    kind = type(value)
    if isinstance(value, tuple | list):
        items = value if isinstance(value, tuple) else value[:1]
        return [f"{kind.__module__}:{kind.__name__}", *map(written_type, items)]
    if kind not in _NAMES:
        raise TypeError(f"A kernel cannot take a value of the type {kind.__name__}.")
    return _NAMES[kind]


def types_key(values: Sequence[Any]) -> object:
    """Tell types apart as `written_type` does, but fast enough for every call."""
    return tuple(
        [
            (value.dtype, value.ndim, value.flags.num)
            if (kind := type(value)) is np.ndarray
            else (kind if kind in _NAMES else _other_key(value))
            for value in values
        ]
    )


def _other_key(value: object) -> object:
    if isinstance(value, tuple):
        return type(value), types_key(value)
    return type(value) if isinstance(value, np.generic) else repr(written_type(value))
