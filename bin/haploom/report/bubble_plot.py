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
from matplotlib.collections import PathCollection
from matplotlib.path import Path as Curve

from haploom.report.largest_bubbles import LargeBubble
from haploom.report.style import BLUE, GREY, ORANGE, as_svg, bare_axes

_REFERENCE_LANE = 0
# How far a link bends, in lanes: below the reference's lane, and above any other.
_BEND_DOWN = -0.9
_BEND_UP = 0.6


class _Bar(NamedTuple):
    start: float
    end: float
    lane: int


def bubble_plot(bubble: LargeBubble) -> str:
    """Draw a bubble that has its segments, and return SVG text."""
    bars = _lay_out(bubble)
    curves = [_curve(bars[source], bars[target], bars.values()) for source, target in bubble.links]

    top_lane = max(bar.lane for bar in bars.values())
    figure, panel = bare_axes(0.3 * (top_lane + 2), ylim=(-1.1, top_lane + 0.9))
    panel.add_collection(
        PathCollection(curves, facecolors="none", edgecolors="#555555", linewidths=0.7)
    )
    starts, ends, lanes = np.array(list(bars.values())).T
    inner_colours = [BLUE if lane == _REFERENCE_LANE else ORANGE for lane in lanes[1:-1]]
    colours = [GREY, *inner_colours, GREY]
    panel.hlines(lanes, starts, ends, colors=colours, linewidth=7, capstyle="butt", zorder=3)
    panel.set_xlim(0, ends.max())
    return as_svg(figure)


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


def _curve(source: _Bar, target: _Bar, bars: Iterable[_Bar]) -> Curve:
    """Make the cubic Bézier curve from the end of one bar to the start of another."""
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
    points = [(left, source.lane), *controls, (right, target.lane)]
    return Curve(points, [Curve.MOVETO, Curve.CURVE4, Curve.CURVE4, Curve.CURVE4])
