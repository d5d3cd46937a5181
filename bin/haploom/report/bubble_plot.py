"""Drawing a bubble of the graph: the segments between two flanks, and their links.

Each segment is a bar, whose width follows the square root of its length. It starts to the right of
all segments that link to it. The reference's segments lie in line, in *lane* 0, and every other
segment in the lowest lane above that is free. Links are curves:

    lane 1              .-======-.
    lane 0     ======--+---====---+--======
                        `--------'              a link that skips a segment bends around it
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from haploom.report.largest_bubbles import LargeBubble
from haploom.report.palette import BLUE, GREY, ORANGE
from haploom.report.svg import WIDTH, Drawing, Scale

_LANE_HEIGHT = 30  # In pixels.
_REFERENCE_LANE = 0
# How far a link bends, in lanes: below the reference's lane, and above any other.
_BEND_DOWN = -0.9
_BEND_UP = 0.6


class _Bar(NamedTuple):
    start: float
    end: float
    lane: int


def bubble_plot(bubble: LargeBubble) -> Markup:
    """Draw a bubble that has its segments."""
    bars = _lay_out(bubble)
    starts, ends, lanes = np.array(list(bars.values())).T
    height = _LANE_HEIGHT * (lanes.max() + 2)
    x, y = Scale(0, ends.max(), 0, WIDTH), Scale(-1.1, lanes.max() + 0.9, height, 0)
    drawing = Drawing(height)
    for source, target in bubble.links:
        curve = _curve(bars[source], bars[target], bars.values())
        start, *others = (f"{x.at(place):.1f} {y.at(lane):.1f}" for place, lane in curve)
        drawing.path(f"M{start}C{' '.join(others)}", "#555555")
    colours = np.where(lanes == _REFERENCE_LANE, BLUE, ORANGE)
    colours[[0, -1]] = GREY
    for colour in BLUE, ORANGE, GREY:
        own = colours == colour
        drawing.boxes(x(starts[own]), y(lanes[own]) - 5, x(ends[own]), y(lanes[own]) + 5, colour)
    return drawing.svg()


def _lay_out(bubble: LargeBubble) -> dict[str, _Bar]:
    """Place a bar for each segment. They come in an order in which every link goes forwards."""
    names = list(bubble.segments)
    inner = names[1:-1]
    widths = {name: math.sqrt(segment.length) for name, segment in bubble.segments.items()}
    spacing = 0.25 * max(sum(widths[name] for name in inner), 1) / max(len(inner), 3)
    # The flanks are drawn short, whatever their length.
    widths[names[0]] = widths[names[-1]] = 2 * spacing

    bars: dict[str, _Bar] = {}
    lane_ends: dict[int, float] = {}  # Where the last bar of each lane ends.
    for name, segment in bubble.segments.items():
        predecessors = (bars[source] for source, target in bubble.links if target == name)
        start = max((bar.end + spacing for bar in predecessors), default=0)
        lane = _REFERENCE_LANE if segment.on_reference else _lowest_free_lane(lane_ends, start)
        bars[name] = _Bar(start, start + widths[name], lane)
        lane_ends[lane] = bars[name].end
    return bars


def _lowest_free_lane(lane_ends: dict[int, float], start: float) -> int:
    lane = _REFERENCE_LANE + 1
    while lane in lane_ends and lane_ends[lane] >= start:
        lane += 1
    return lane


def _curve(source: _Bar, target: _Bar, bars: Iterable[_Bar]) -> list[tuple[float, float]]:
    """Return the points of a cubic Bézier curve from the end of one bar to the start of another."""
    left, right = source.end, target.start
    skips_a_bar = source.lane == target.lane and any(
        bar.lane == source.lane and left < bar.start < right for bar in bars
    )
    controls: list[tuple[float, float]]
    if skips_a_bar:
        height = source.lane + (_BEND_DOWN if source.lane == _REFERENCE_LANE else _BEND_UP)
        controls = [(left, height), (right, height)]
    else:
        middle = (left + right) / 2
        controls = [(middle, source.lane), (middle, target.lane)]
    return [(left, source.lane), *controls, (right, target.lane)]
