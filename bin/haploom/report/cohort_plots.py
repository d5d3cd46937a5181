"""The report's pictures of the cohort. Each has the tree at its left, and a row for each genome."""

from collections.abc import Sequence
from itertools import groupby, product

import numpy as np
from markupsafe import Markup

from haploom.core.arrays import Floats
from haploom.report.accessory import Kind, Piece
from haploom.report.cohort_figures import Cohort
from haploom.report.palette import BLUE, GREEN, LIGHT_GREY, ORANGE, as_rgb, in_bases, shortened
from haploom.report.relatedness import Relatedness
from haploom.report.svg import LETTER_WIDTH, WIDTH, Drawing, Scale, marks_of, round_numbers

# With more genomes, the rows lose their names, and share a fixed height.
MAX_NAMED_ROWS = 100
_UNNAMED_HEIGHT = 600
_MAX_LABEL = 28
# A branch is cut short if it is so many times as long as the median distance, as a distant
# reference would else leave no room for an outbreak.
_LONGEST_BRANCH = 2
# The colours of the distances, from the least to the greatest.
_RAMP = np.array(list(map(as_rgb, ["#b2400a", "#f0a04b", "#fbf1d3", "#bcd9ea", "#5b9fca"])))
_MAX_MATRIX_PIXELS = 600
_PIECE_WIDTH = 11
_PIECE_KINDS: dict[Kind, tuple[str, str]] = {
    "Contig": ("Plasmids and other contigs", ORANGE),
    "Insertion": ("Insertions", GREEN),
    "Reference": ("Parts of the reference", BLUE),
}


class _Rows:
    """A drawing with the tree and the names, which leaves the pixels from `right` on free."""

    def __init__(
        self, cohort: Cohort, labels: Sequence[str], top: float, right: float, named: bool
    ) -> None:
        """`labels` are those of the rows, from the top."""
        self.top = top
        self.step = (20 if len(labels) <= 30 else 12) if named else _UNNAMED_HEIGHT / len(labels)
        self.height = self.step * len(labels)
        self.bottom = top + self.height
        self.drawing = Drawing(self.bottom + 56)
        self.middles = top + self.step * (np.arange(len(labels)) + 0.5)
        names_from = right - 14
        if named:
            names = [shortened(label, _MAX_LABEL if right < WIDTH else 60) for label in labels]
            names_from -= LETTER_WIDTH * max(map(len, names))
            for name, middle in zip(names, self.middles.tolist(), strict=True):
                self.drawing.text(names_from + 4, middle, name)
        if cohort.related:
            self._draw_tree(cohort.related, names_from, named)

    def _draw_tree(self, related: Relatedness, right: float, named: bool) -> None:
        tree, drawing = related.tree, self.drawing
        longest = _LONGEST_BRANCH * related.median_distance()
        nodes, leaves = tree.nodes(), tree.leaves()
        parents = {child: node for node, children in tree.children.items() for child in children}
        depths = {tree.root: 0.0}
        for node in nodes[1:]:
            length = tree.lengths[node]
            depths[node] = depths[parents[node]] + (length if length <= longest else longest / 4)
        y = dict(zip(leaves, self.middles.tolist(), strict=False))
        spans = {}
        for node in filter(tree.children.__contains__, reversed(nodes)):
            spans[node] = y[tree.children[node][0]], y[tree.children[node][-1]]
            y[node] = sum(spans[node]) / 2
        scale = Scale(0, max(1, *depths.values()), 4, right - 4)
        x = dict(zip(depths, scale(list(depths.values())).tolist(), strict=True))

        width = 1.2 if named else 0.6
        if named:
            rows = [y[leaf] for leaf in leaves]
            drawing.lines([x[leaf] for leaf in leaves], rows, right, rows, "#e4e4e4")
        forks, (tops, bottoms) = [x[node] for node in spans], zip(*spans.values(), strict=True)
        drawing.lines(forks, tops, forks, bottoms, stroke_width=width)
        whole = [node for node in nodes[1:] if tree.lengths[node] <= longest]
        starts, rows = [x[parents[node]] for node in whole], [y[node] for node in whole]
        drawing.lines(starts, rows, [x[node] for node in whole], rows, stroke_width=width)
        for node in (node for node in nodes if tree.lengths[node] > longest):
            start = x[parents[node]]
            drawing.lines(start, y[node], x[node], y[node], stroke_dasharray="4 3")
            text = f"{tree.lengths[node]:,.0f}"
            drawing.text((start + x[node]) / 2, y[node] - 7, text, "middle", font_size=9)
        _, bar, *_ = round_numbers(0, scale.high, 5, least_step=1)
        drawing.lines(scale.start, self.bottom + 14, scale(bar), self.bottom + 14, stroke_width=2)
        drawing.text(scale.start, self.bottom + 27, f"{bar:,.0f} SNP" + "s" * (bar > 1))


def distance_plot(cohort: Cohort, related: Relatedness, labels: Sequence[str]) -> Markup:
    """Draw the tree beside the table of distances. `labels` are those of the cohort's genomes."""
    leaves = related.tree.leaves()
    names = [labels[related.members[leaf]] for leaf in leaves]
    distances = related.distances.differences[np.ix_(leaves, leaves)]
    are_named = len(names) <= MAX_NAMED_ROWS
    cell = max(24, 6 * len(f"{distances.max():,}") + 6)
    has_numbers = cell * len(names) <= 560 and len(names) <= 30
    width = cell * len(names) if has_numbers else 440 if are_named else _UNNAMED_HEIGHT
    left = WIDTH - width
    heads = [shortened(name, 16) for name in names] if len(names) <= 36 else []
    top = 10 + LETTER_WIDTH * max(map(len, heads), default=0)
    rows = _Rows(cohort, names, top, left, are_named)
    drawing = rows.drawing

    # On this scale, 2 and 20 SNPs are as well told apart as 2,000 and 20,000.
    apart = distances[~np.eye(len(names), dtype=np.bool_)]
    scale = Scale(1 + apart.min(), 2 + apart.max(), 0, 1, is_log=True)
    kept = np.linspace(0, len(names) - 1, min(len(names), _MAX_MATRIX_PIXELS)).round().astype(int)
    colours = _ramp(scale(1 + distances[np.ix_(kept, kept)]))
    colours[np.eye(len(kept), dtype=np.bool_)] = 1
    drawing.image(left, top, width, rows.height, colours)
    columns = left + width * (np.arange(len(names)) + 0.5) / len(names)
    for head, column in zip(heads, columns.tolist(), strict=False):
        drawing.upright_text(column, top - 5, head, "start")
    if has_numbers:
        for row, column in product(range(len(names)), repeat=2):
            if row != column:
                place = columns[column], rows.middles[row]
                ink = "white" if colours[row, column].sum() < 1.35 else "black"
                drawing.text(
                    *place, f"{distances[row, column]:,}", "middle", font_size=10, fill=ink
                )
    else:
        key = Scale(scale.low, scale.high, left + 80, WIDTH - 80, is_log=True)
        steps = np.linspace(0, 1, 100)[None]
        drawing.image(key.start, rows.bottom + 8, key.end - key.start, 8, _ramp(steps))
        ticks = (np.geomspace(key.low, key.high - 1, 5)).round().tolist()
        marks = marks_of(ticks, lambda tick: f"{tick - 1:,.0f}")
        drawing.x_axis(key, rows.bottom + 16, "SNPs between two genomes", marks)
    return drawing.svg()


def piece_plot(cohort: Cohort, labels: Sequence[str], named: bool) -> Markup:
    """Draw the tree beside a column for each piece, which is as dark as a genome has of it."""
    order, pieces = cohort.order(), cohort.pieces
    cell = min(24, max(_PIECE_WIDTH, 500 // max(1, len(pieces))))
    left = WIDTH - cell * len(pieces)
    rows = _Rows(cohort, [labels[own] for own in order], 72 if pieces else 10, left, named)
    drawing = rows.drawing
    if not pieces:
        return drawing.svg()
    colours = np.stack([_colours_of(piece)[order] for piece in pieces], axis=1)
    drawing.image(left, rows.top, cell * len(pieces), rows.height, colours)
    edges = left + cell * np.arange(len(pieces) + 1)
    drawing.lines(edges, rows.top, edges, rows.bottom, "#e4e4e4")
    if named:
        between = rows.top + rows.step * np.arange(len(order) + 1)
        drawing.lines(left, between, WIDTH, between, "#e4e4e4")
    for number, piece in enumerate(pieces):
        middle = edges[number] + cell / 2
        drawing.tip(edges[number], 0, cell, rows.bottom, f"{number + 1}: {piece.span.contig}")
        drawing.upright_text(middle, rows.top - 20, in_bases(piece.length), "start", font_size=10)
        drawing.text(middle, rows.top - 8, str(number + 1), "middle", font_size=7.5, fill="#555555")
    keys = dict(_PIECE_KINDS[kind] for kind, _ in groupby(piece.kind for piece in pieces))
    keys |= {"Unknown": LIGHT_GREY} if any(piece.unknown.any() for piece in pieces) else {}
    keys_width = sum(30 + LETTER_WIDTH * len(label) for label in keys)
    drawing.legend(WIDTH - keys_width, rows.bottom + 20, keys)
    return drawing.svg()


def _colours_of(piece: Piece) -> Floats:
    """Mix the colour of its kind, grey and white, for each genome."""
    _, colour = _PIECE_KINDS[piece.kind]
    inks = 1 - np.array([as_rgb(colour), as_rgb(LIGHT_GREY)])
    mixed: Floats = 1 - np.column_stack([piece.present, piece.unknown]) @ inks
    return mixed.clip(0, 1)


def _ramp(shares: Floats) -> Floats:
    stops = np.linspace(0, 1, len(_RAMP))
    return np.stack([np.interp(shares, stops, own) for own in _RAMP.T], axis=-1)
