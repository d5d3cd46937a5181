"""The colours and the axis of the picture of `presence.py`, for `view` and for the report."""

import numpy as np

from haploom.core.arrays import Floats, Ints
from haploom.report.palette import BLUE, GREEN, LIGHT_GREY, ORANGE, as_rgb, shortened
from haploom.report.presence import COLUMNS, COPIES, PRESENT, REVERSE, Picture
from haploom.report.svg import Scale, round_numbers, with_room

# By the least number of copies that has it: a colour and its name.
_COPY_COLOURS = {
    1: ("present", BLUE),
    2: ("2 copies", GREEN),
    3: ("3", "#f0e442"),
    4: ("4-5", "#f2b8dc"),
    6: ("6-9", "#cc79a7"),
    10: ("10-19", "#96408e"),
    20: ("20-49", "#561a70"),
    50: ("50+", "#1c0a30"),
}
# From here on, a colour stands for several numbers of copies.
MANY_COPIES = 4
# A column is drawn in full colour from this share on, as every genome lacks a few bases.
_FULL_SHARE = 0.85


def copies_of(picture: Picture) -> Ints:
    """Return, for each row and column, the copies of what the genome has there."""
    present, copies = picture.rows[:, PRESENT], picture.rows[:, COPIES]
    counts: Ints = np.round(copies / np.maximum(present, 1e-9)).astype(np.int64)
    return np.where(present > 1e-6, counts, 0)


def colours_of(picture: Picture) -> Floats:
    """Return the red, green and blue of each row and column."""
    present = picture.rows[:, PRESENT]
    classes = np.searchsorted(list(_COPY_COLOURS), np.maximum(copies_of(picture), 1), "right") - 1
    colours = np.array([as_rgb(colour) for _, colour in _COPY_COLOURS.values()])[classes]
    colours[2 * picture.rows[:, REVERSE] > present] = as_rgb(ORANGE)
    strength = np.clip(present / _FULL_SHARE, 0, 1)[..., None]
    unknown = (
        0.0 if picture.unknown is None else np.clip(picture.unknown / _FULL_SHARE, 0, 1)[..., None]
    )
    background = 1 - unknown * (1 - np.array(as_rgb(LIGHT_GREY)))
    mixed: Floats = strength * colours + (1 - strength) * background
    return mixed


def legend_of(picture: Picture) -> dict[str, str]:
    """Name the colours, up to that of the most copies."""
    most = max(1, copies_of(picture).max())
    keys = dict(key for least, key in _COPY_COLOURS.items() if least <= most)
    return keys | {"inverted": ORANGE, "absent": "#ffffff", "unknown": LIGHT_GREY}


def axis_of(picture: Picture, pixels: float) -> tuple[str, dict[float, str]]:
    """Return the title of an axis that is so many pixels wide, and its labels by their columns.

    They mark positions of the reference, or if there are several sequences, the wider ones.
    """
    if len(picture.rulers) == 1:
        (ruler,) = picture.rulers
        first, last = ruler.positions[[0, -1]].tolist()
        positions = round_numbers(first, last, 12, least_step=1)
        marks = {ruler.column_of(at): f"{at:,.0f}" for at in positions}
        title = f"Position on {shortened(ruler.sequence)}"
    else:
        wide = (own for own in picture.rulers if np.ptp(own.columns) > COLUMNS / 70)
        marks = {float(own.columns[[0, -1]].mean()): shortened(own.sequence) for own in wide}
        title = "Sequences of the reference"
    title += ", with the sequence that the reference lacks put in"
    if picture.inserted_scale < 1:
        title += f" at {picture.inserted_scale:.2g} of the scale"
    return title, with_room(marks, Scale(0, COLUMNS, 0, pixels))
