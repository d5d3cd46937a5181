"""What the plots of `view` and `evaluate` share. Only these are drawn by matplotlib."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",  # Text stays text.
    "svg.hashsalt": "haploom",  # Element IDs are the same in every run.
    "text.parse_math": False,  # A `$` in a name is no formula.
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
WIDTH = 9.0  # In inches, as are the heights and margins below.


def new_axes(height: float, columns: int = 1, left: float = 0.8) -> tuple[Figure, list[Axes]]:
    """Make a figure with `columns` panels side by side, and a margin of `left` for labels.

    The margins are fixed, since fitting them would draw every figure twice.
    """
    figure = Figure((WIDTH, height))
    margins = {
        "left": left / WIDTH,
        "right": 0.98,
        "bottom": 0.55 / height,
        "top": 1 - 0.15 / height,
    }
    (panels,) = figure.subplots(1, columns, squeeze=False, gridspec_kw=margins)
    return figure, list(panels)


def as_svg(figure: Figure) -> str:
    """Render a figure as an `<svg>` element for a page, without XML header or metadata."""
    file = io.StringIO()
    no_metadata = dict.fromkeys(["Date", "Creator", "Format", "Type"])
    figure.savefig(file, format="svg", metadata=no_metadata)
    document = file.getvalue()
    return document[document.index("<svg") :]


@contextmanager
def styled() -> Iterator[None]:
    """Apply the style to what is drawn in this context, in place of the user's own settings."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser sets the text.
        yield
