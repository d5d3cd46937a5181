"""The text of a region, as every command and file takes it.

As in samtools, it counts from 1 and includes both ends:

    chr1        chr1:101-200        chr1:1,001-2e+03        chr1:101-        chr1:101
"""

import re
from collections.abc import Callable
from typing import NamedTuple

from haploom.formats.files.numbers import whole_number

_BETWEEN_ENDS = re.compile(r"(?<![eE])[-\u2013]|\.\.")


class RegionText(NamedTuple):
    name: str
    first: int | None = None
    last: int | None = None

    def interval(self, length: int) -> tuple[int, int] | None:
        """Return the start from 0 and the end, on a sequence of this length, or None if empty.

        Without a last position, or with one beyond the sequence, the region runs to its end.
        """
        start = 0 if self.first is None else self.first - 1
        end = length if self.last is None else min(length, self.last)
        return (start, end) if 0 <= start < end else None


def split_region(text: str, is_name: Callable[[str], object] = lambda _: False) -> RegionText:
    """A name may itself look like a region, so `is_name` is asked about the whole text first.

    A text that does not end in positions is a name.
    """
    name, _, positions = text.strip().rpartition(":")
    first, *others = _BETWEEN_ENDS.split(positions)
    numbers = [whole_number(own) for own in [first, *filter(str.strip, others)]]
    if not name or len(others) > 1 or None in numbers or is_name(text.strip()):
        return RegionText(text.strip())
    return RegionText(name, *numbers)
