"""Many strings in two arrays, which kernels can read and bundles can store."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from haploom.core.arrays import Ints, Text, narrowed, offsets_of
from haploom.core.bases import excerpts


@dataclass(frozen=True, eq=False)
class Texts:
    """A list of byte strings, end to end. String i is `data[offsets[i] : offsets[i + 1]]`.

    "AC", "" and "GTT" have the data ACGTT and the offsets 0 2 2 5. Indexing gives a view of `data`,
    iterating gives `bytes`, and `text` gives `str`.
    """

    data: Text
    offsets: Ints

    @classmethod
    def of(cls, texts: Iterable[bytes | str]) -> Self:
        parts = [text.encode() if isinstance(text, str) else text for text in texts]
        lengths = np.fromiter(map(len, parts), np.int64, len(parts))
        return cls(np.frombuffer(bytearray().join(parts), np.uint8), offsets_of(lengths))

    @classmethod
    def joined(cls, parts: Iterable["Texts"]) -> Self:
        """Concatenate one or more lists of strings."""
        parts = list(parts)
        lengths = np.concatenate([part.lengths for part in parts])
        return cls(np.concatenate([part.data for part in parts]), offsets_of(lengths))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, NDArray[Any]], name: str) -> Self:
        return cls(arrays[name], offsets_of(arrays[f"{name}_lengths"]))

    def as_arrays(self, name: str) -> dict[str, NDArray[Any]]:
        """Return two arrays to store under this name. Lengths compress better than offsets."""
        return {name: self.data, f"{name}_lengths": narrowed(self.lengths)}

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, index: int) -> Text:
        return self.data[self.offsets[index] : self.offsets[index + 1]]

    def __iter__(self) -> Iterator[bytes]:
        data = self.data.tobytes()
        return (data[start:end] for start, end in pairwise(self.offsets.tolist()))

    @property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    def text(self, index: int) -> str:
        """Decode one string. Bytes that are not UTF-8 become the replacement character."""
        return self[index].tobytes().decode(errors="replace")

    def take(self, indexes: Ints) -> Self:
        """Copy the strings at `indexes`, in that order."""
        starts = self.offsets[indexes]
        lengths = self.offsets[indexes + 1] - starts
        return type(self)(excerpts(self.data, starts, lengths), offsets_of(lengths))
