"""Drawing as plain SVG, so that a build need not import a library of plots.

A `Drawing` is in pixels, with y downwards. A `Scale` takes values to pixels, and knows its ticks.
"""

import math
import struct
import zlib
from base64 import b64encode
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

from haploom.core.arrays import Floats

WIDTH = 900
FONT_SIZE = 11
# Of a wide letter in the widest of the usual fonts.
LETTER_WIDTH = 0.64 * FONT_SIZE
INK = "#333333"
_TICK = 4
_PNG_MAGIC = b"\x89PNG\r\n\x1a\n"
_PNG_RGB = 2


@dataclass(frozen=True)
class Scale:
    """The values from `low` to `high` lie from the pixel `start` to the pixel `end`."""

    low: float
    high: float
    start: float
    end: float
    is_log: bool = False

    def __call__(self, values: ArrayLike) -> Floats:
        own, low, high = np.asarray(values, np.float64), self.low, self.high
        if self.is_log:
            own, low, high = np.log(np.maximum(own, low)), math.log(low), math.log(high)
        return self.start + (own - low) / (high - low) * (self.end - self.start)

    def at(self, value: float) -> float:
        return float(self(value))

    def ticks(self, most: int, least_step: float = 0) -> list[float]:
        if not self.is_log:
            return round_numbers(self.low, self.high, most, least_step)
        powers = round_numbers(math.log10(self.low), math.log10(self.high), most, least_step=1)
        return [10**power for power in powers]


def round_numbers(low: float, high: float, most: int, least_step: float = 0) -> list[float]:
    """Return the multiples of a round step that divides a range into at most `most` parts."""
    wanted = max((high - low) / most, least_step)
    unit = 10.0 ** math.floor(math.log10(wanted))
    step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= wanted)
    first, last = math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9)
    return [step * number for number in range(first, last + 1)]


class Drawing:
    def __init__(self, height: float) -> None:
        self._height = height
        self._elements: list[str] = []

    def svg(self) -> Markup:
        frame = f'viewBox="0 0 {WIDTH} {self._height:.0f}" font-size="{FONT_SIZE}" fill="{INK}"'
        return Markup(f"<svg {frame}>{''.join(self._elements)}</svg>")

    def text(self, x: float, y: float, text: str, anchor: str = "start", **style: object) -> None:
        """Write a line whose middle is at the height `y`. `style` has further attributes."""
        place = {"x": f"{x:.1f}", "y": f"{y:.1f}", "dy": ".35em", "text_anchor": anchor}
        self._add("text", place | style, escape(text))

    def upright_text(self, x: float, y: float, text: str, anchor: str, **style: object) -> None:
        self.text(x, y, text, anchor, transform=f"rotate(-90 {x:.1f} {y:.1f})", **style)

    def boxes(
        self, left: ArrayLike, top: ArrayLike, right: ArrayLike, bottom: ArrayLike, colour: str
    ) -> None:
        """Fill one rectangle, or many as one element."""
        outlines = _formatted("M{} {}H{}V{}H{}Z", left, top, right, bottom, left)
        self._add("path", {"d": outlines, "fill": colour})

    def lines(
        self,
        x1: ArrayLike,
        y1: ArrayLike,
        x2: ArrayLike,
        y2: ArrayLike,
        colour: str = INK,
        **style: object,
    ) -> None:
        """Draw one straight line, or many as one element."""
        self.path(_formatted("M{} {}L{} {}", x1, y1, x2, y2), colour, **style)

    def curve(self, x: Floats, y: Floats, colour: str) -> None:
        self.path("M" + _formatted("{} {} ", x, y), colour, stroke_width=2)

    def path(self, data: str, colour: str, **style: object) -> None:
        self._add("path", {"d": data, "fill": "none", "stroke": colour} | style)

    def image(self, left: float, top: float, width: float, height: float, colours: Floats) -> None:
        """Stretch a table of red, green and blue, each from 0 to 1, over a rectangle."""
        box = {"x": left, "y": top, "width": width, "height": height}
        # Where rows are thinner than pixels, the browser should mix them and not drop some.
        style = {"style": "image-rendering:pixelated"} if len(colours) <= height else {}
        if not style:  # Wide columns stay sharp all the same.
            colours = colours.repeat(max(1, int(width) // colours.shape[1]), axis=1)
        source = "data:image/png;base64," + b64encode(_png(colours)).decode()
        self._add("image", box | style | {"preserveAspectRatio": "none", "href": source})

    def tip(self, left: float, top: float, width: float, height: float, text: str) -> None:
        """Show a text while the pointer is over a rectangle."""
        box = {"x": left, "y": top, "width": width, "height": height, "fill": "transparent"}
        self._add("rect", box, f"<title>{escape(text)}</title>")

    def x_axis(self, scale: Scale, y: float, title: str, marks: Mapping[float, str]) -> None:
        self.lines(scale.start, y, scale.end, y)
        self.lines(scale(list(marks)), y, scale(list(marks)), y + _TICK)
        for value, label in marks.items():
            self.text(scale.at(value), y + 13, label, "middle")
        self.text((scale.start + scale.end) / 2, y + 30, title, "middle")

    def y_axis(self, scale: Scale, x: float, title: str, marks: Mapping[float, str]) -> None:
        self.lines(x, scale.start, x, scale.end)
        self.lines(x - _TICK, scale(list(marks)), x, scale(list(marks)))
        for value, label in marks.items():
            self.text(x - _TICK - 3, scale.at(value), label, "end")
        widest = LETTER_WIDTH * max(map(len, marks.values()), default=0)
        self.upright_text(x - widest - 18, (scale.start + scale.end) / 2, title, "middle")

    def legend(self, x: float, y: float, colours: Mapping[str, str]) -> None:
        for label, colour in colours.items():
            key = {"x": x, "y": y - 5, "width": 14, "height": 10}
            self._add("rect", key | {"fill": colour, "stroke": "#999999", "stroke_width": 0.5})
            self.text(x + 19, y, label)
            x += 30 + LETTER_WIDTH * len(label)

    def _add(self, tag: str, attributes: Mapping[str, object], content: str = "") -> None:
        pairs = (
            f'{name.replace("_", "-")}="{round(value, 2) if isinstance(value, float) else value}"'
            for name, value in attributes.items()
        )
        self._elements.append(f"<{tag} {' '.join(pairs)}>{content}</{tag}>")


def marks_of(ticks: Iterable[float], written: Callable[[float], str]) -> dict[float, str]:
    return {tick: written(tick) for tick in ticks}


def with_room(marks: dict[float, str], scale: Scale) -> dict[float, str]:
    """Keep, from left to right, each label that does not run into the one before."""
    kept = {}
    free_from = -math.inf
    for value, label in marks.items():
        half = LETTER_WIDTH * (len(label) + 1) / 2
        if scale.at(value) - half >= free_from:
            kept[value] = label
            free_from = scale.at(value) + half
    return kept


def _formatted(pattern: str, *columns: ArrayLike) -> str:
    """Fill in a pattern for each row of the columns. A single number stands for a whole column."""
    table = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, columns)))
    return "".join(pattern.format(*row) for row in table.round(1).tolist())


def _png(colours: Floats) -> bytes:
    height, width, _ = colours.shape
    # Each row starts with a 0, which says that it is stored as it is.
    rows = np.zeros((height, 1 + 3 * width), np.uint8)
    rows[:, 1:] = (255 * colours).round().reshape(height, -1)
    chunks = (
        b"IHDR" + struct.pack(">IIBB3x", width, height, 8, _PNG_RGB),
        b"IDAT" + zlib.compress(rows.tobytes()),
        b"IEND",
    )
    return _PNG_MAGIC + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
