"""The colours and labels that all pictures share."""

# From Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE = "#0072b2"
ORANGE = "#d55e00"
GREEN = "#009e73"
GREY = "#999999"
# For sequence of which an assembly says nothing.
LIGHT_GREY = "#c8c8c8"

# A longer name is cut short, but keeps its last characters.
_MAX_LABEL = 22
_LABEL_TAIL = 6


def as_rgb(colour: str) -> tuple[float, ...]:
    """Return the red, green and blue of `#rrggbb`, each from 0 to 1."""
    return tuple(part / 255 for part in bytes.fromhex(colour[1:]))


def shortened(name: str, limit: int = _MAX_LABEL) -> str:
    """Return a name as a label. XML forbids control characters, which would spoil an SVG file."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    if len(name) <= limit:
        return name
    return f"{name[: limit - _LABEL_TAIL - 1]}…{name[-_LABEL_TAIL:]}"


def in_bases(count: float) -> str:
    """Write a length with three digits at most, as in 950 b, 1.25 kb and 30 Mb."""
    rounded = float(f"{count:.3g}")
    for unit, size in ("Gb", 1e9), ("Mb", 1e6), ("kb", 1e3):
        if rounded >= size:
            return f"{rounded / size:g} {unit}"
    return f"{rounded:g} b"
