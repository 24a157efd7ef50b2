"""A scatter plot made of characters."""

import itertools
import math
from collections.abc import Mapping, Sequence

import attrs
import numpy as np
from rich.cells import cell_len
from rich.text import Text

from moea_toolkit.console import wrapped
from moea_toolkit.formats import ends_shown
from moea_toolkit.scales import LINEAR, Scale, placed
from moeacore import geometry
from moeacore.parts import Array

_BRAILLE_BITS = np.array([[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]])
_LEAST_ROWS = 3


@attrs.frozen(eq=False)
class Layer:
    points: Array
    style: str
    symbol: str | None = None
    """A character for each cell with points; without one, each point is a Braille dot."""


def scatter(
    layers: Sequence[Layer],
    labels: tuple[str, str],
    width: int,
    height: int,
    *,
    marks: Mapping[str, Array] | None = None,
    ascii_only: bool = False,
    scales: Sequence[Scale] = (LINEAR, LINEAR),
    top_lines: int = 1,
    bottom_lines: int = 1,
) -> Text:
    """`height` + 2 lines of `width` cells, or more if the labels leave too few for the points.

    Later layers cover earlier ones. The labels get at least `top_lines` and `bottom_lines`.
    """
    everything = np.vstack([layer.points for layer in layers])
    low, high = everything.min(axis=0), everything.max(axis=0)
    bottom, top = _ticks(low[1], high[1], scales[1])
    margin = max(len(top), len(bottom))
    columns = max(width - margin - 1, 4)
    above = [Text(line, "bold") for line in wrapped(labels[1], width)]
    below = _x_axis(_ticks(low[0], high[0], scales[0]), labels[0], margin + 1, columns)
    above[:0] = [Text()] * (top_lines - len(above))
    below += [Text()] * (bottom_lines - len(below))
    height = max(height + 2 - len(above) - len(below), _LEAST_ROWS)
    ticks = {0: top, height - 1: bottom}
    marked = [Layer(point[None], "bold yellow", mark) for mark, point in (marks or {}).items()]
    places = placed(everything, scales)
    scaled = [
        attrs.evolve(layer, points=geometry.normalise(placed(layer.points, scales), places))
        for layer in [*layers, *marked]
    ]
    lines = []
    for row, content in enumerate(raster(scaled, columns, height, ascii_only=ascii_only)):
        axis = "|" if ascii_only else "┤" if row in ticks else "│"
        lines.append(Text.assemble((ticks.get(row, "").rjust(margin) + axis, "dim"), content))
    return Text("\n", no_wrap=True, overflow="crop").join([*above, *lines, *below])


def raster(layers: Sequence[Layer], width: int, height: int, *, ascii_only: bool) -> list[Text]:
    """The lines of a picture of the unit square."""
    cells = [[(" ", "")] * width for _ in range(height)]
    for layer in layers:
        x = np.rint(layer.points[:, 0] * (2 * width - 1)).astype(int)
        y = np.rint((1 - layer.points[:, 1]) * (4 * height - 1)).astype(int)
        dots = np.zeros((height, width), dtype=int)
        np.bitwise_or.at(dots, (y // 4, x // 2), _BRAILLE_BITS[y % 4, x % 2])
        for row, column in np.argwhere(dots).tolist():
            dot = "*" if ascii_only else chr(0x2800 + dots[row, column])
            cells[row][column] = (layer.symbol or dot, layer.style)
    runs = (itertools.groupby(row, key=lambda cell: cell[1]) for row in cells)
    return [
        Text.assemble(*(("".join(cell[0] for cell in run), style) for style, run in row))
        for row in runs
    ]


def _ticks(low: float, high: float, scale: Scale) -> tuple[str, str]:
    """The ends of an axis, to about a thousandth of its length."""
    if scale.is_log or not 0 < (span := float(high) - float(low)) < math.inf:
        return ends_shown(low, high, 3 if scale.is_log else 4)
    decimals = 3 - math.floor(math.log10(span))
    first, last = (round(float(end), decimals) + 0.0 for end in (low, high))
    if not (abs(first) < 1e9 and abs(last) < 1e9 and decimals < 8):
        return ends_shown(first, last, 4)
    return f"{first:,.15g}", f"{last:,.15g}"


def _x_axis(ticks: tuple[str, str], label: str, indent: int, columns: int) -> list[Text]:
    """The label between the ends of the axis, or if there is no room, below them."""
    # Long ticks begin left of the axis, since one that is cut off would read as another number.
    shift = min(max(len(ticks[0]) + len(ticks[1]) + 1 - columns, 0), indent)
    indent, columns = indent - shift, columns + shift
    if len(ticks[0]) + len(ticks[1]) >= columns:
        ends = [Text(ticks[0], "dim"), Text(ticks[1].rjust(columns), "dim")]
        return [*ends, *(Text(line, "bold") for line in wrapped(label, columns))]
    room = columns - len(ticks[0]) - len(ticks[1])
    fits = cell_len(label) <= room - 2
    names = [Text(line, "bold") for line in wrapped(label, room if fits else indent + columns)]
    for name in names:
        name.align("center", room if fits else indent + columns)
    middle = names.pop() if fits and not names[1:] else " " * room
    return [Text.assemble(" " * indent, (ticks[0], "dim"), middle, (ticks[1], "dim")), *names]
