"""How every plot looks."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#999999"
STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "haploom",
    "text.parse_math": False,
    "font.family": "sans-serif",
    "font.sans-serif": ["DejaVu Sans", "Helvetica", "Arial"],
    "font.size": 8.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
}
WIDTH = 9.0


def new_axes(height: float, columns: int = 1, left: float = 0.8) -> tuple[Figure, list[Axes]]:
    """Margins are fixed, in inches: fitting them would draw every figure twice."""
    figure = Figure((WIDTH, height))
    margins = {
        "left": left / WIDTH,
        "right": 0.98,
        "bottom": 0.55 / height,
        "top": 1 - 0.15 / height,
    }
    return figure, list(figure.subplots(1, columns, squeeze=False, gridspec_kw=margins)[0])


def as_svg(figure: Figure) -> str:
    text = io.StringIO()
    figure.savefig(
        text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
    )
    return text.getvalue()[text.getvalue().index("<svg") :]


@contextmanager
def styled() -> Iterator[None]:
    """A context for drawing, free of the user's own matplotlib settings."""
    defaults = {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"}
    with mpl.rc_context(defaults | STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The browser sets the text.
        yield
