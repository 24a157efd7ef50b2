"""A front drawn in the terminal, in a way that suits its number of objectives."""

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from rich.cells import cell_len
from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

import moeacore as mc
from moea_reports.canvas import Layer, raster, scatter
from moea_toolkit.console import wrapped
from moea_toolkit.formats import ends_shown, shown
from moea_toolkit.scales import Scale, placed, scale_of
from moea_toolkit.wording import counted
from moeacore import geometry
from moeacore.parts import Array

_NARROWEST_PANEL = 24
_CELLS_FOR_TICKS = 18
_LEAST_BINS = 8


def axis_labels(objectives: Mapping[str, str]) -> list[str]:
    return [f"{shown(name)} ({sense})" for name, sense in objectives.items()]


def scales_of(f: Array, problem: mc.Problem) -> list[Scale]:
    """The scale that suits each objective of a front."""
    columns = zip(problem.objectives, f.T, strict=False)
    return [scale_of(column, name, None, problem.variables) for name, column in columns]


def draw_front(
    layers: Sequence[Layer],
    objectives: Mapping[str, str],
    width: int,
    lines: int,
    *,
    marks: Mapping[str, Array] | None = None,
    ascii_only: bool,
    scales: Sequence[Scale],
) -> RenderableType:
    """At most `lines` lines. With many objectives only the last layer is drawn."""
    labels = axis_labels(objectives)
    if not 2 <= len(labels) <= 3:
        return _strips(layers[-1].points, objectives, scales, width, lines, ascii_only=ascii_only)
    return draw_points(layers, labels, scales, width, lines, marks=marks, ascii_only=ascii_only)


def draw_points(
    layers: Sequence[Layer],
    labels: Sequence[str],
    scales: Sequence[Scale],
    width: int,
    lines: int,
    *,
    marks: Mapping[str, Array] | None = None,
    ascii_only: bool,
) -> RenderableType:
    """A scatter plot for each pair of columns, as far as they fit side by side."""
    labels = [scale.labelled(label) for label, scale in zip(labels, scales, strict=True)]
    pairs = list(itertools.combinations(range(len(labels)), 2))
    pairs = pairs[: max(1, width // _NARROWEST_PANEL)]
    each = min((width + 1) // len(pairs) - 1, max(8 * lines, 72))

    def panel(pair: tuple[int, ...], top: int, bottom: int) -> Text:
        return scatter(
            [Layer(layer.points[:, pair], layer.style, layer.symbol) for layer in layers],
            (labels[pair[0]], labels[pair[1]]),
            each,
            lines - 2,
            marks={mark: point[list(pair)] for mark, point in (marks or {}).items()},
            ascii_only=ascii_only,
            scales=[scales[column] for column in pair],
            top_lines=top,
            bottom_lines=bottom,
        )

    if len(pairs) == 1:
        return panel(pairs[0], 1, 1)
    # Side by side, all panels leave room for the longest labels.
    top = max(len(wrapped(labels[y], each)) for _, y in pairs)
    longest = max((labels[x] for x, _ in pairs), key=cell_len)
    bottom = 1 + len(wrapped(longest, each)) * (cell_len(longest) > each - _CELLS_FOR_TICKS)
    panels = [panel(pair, top, bottom) for pair in pairs]
    grid = Table.grid(padding=(0, 1))
    grid.add_row(*panels)
    return grid


def draw_parallel(
    layers: Sequence[Layer],
    labels: Sequence[str],
    scales: Sequence[Scale],
    signs: Array,
    everything: Array,
    size: tuple[int, int],
    *,
    ascii_only: bool,
) -> RenderableType:
    """A line for each design across upright axes, each of which spans `everything`."""
    count, each = len(labels), size[0] // len(labels)
    names = [wrapped(s.labelled(label), each - 1) for label, s in zip(labels, scales, strict=True)]
    width, height = each * count, max(size[1] - 2 - max(map(len, names)), 5)
    places = (each * np.arange(count) + each // 2 + 0.25) / (width - 0.5)
    along = np.linspace(places[0], places[-1], 4 * width)
    traced, span = [], placed(everything, scales) * signs
    for layer in layers:
        unit = geometry.normalise(placed(layer.points, scales) * signs, span)
        paths = [np.column_stack([along, np.interp(along, places, row)]) for row in unit]
        traced.append(Layer(np.vstack([np.zeros((0, 2)), *paths]), layer.style, layer.symbol))
    uprights = np.array(list(itertools.product(places, np.linspace(0, 1, 4 * height))))
    traced.append(Layer(uprights, "dim", "|" if ascii_only else "│"))
    ends = np.sort(everything * signs, axis=0)[[0, -1]] * signs

    def across(cells: Sequence[str], style: str) -> Text:
        texts = [Text(cell, style) for cell in cells]
        for text in texts:
            text.align("center", each)
        return Text().join(texts)

    words = [ends_shown(best, worst, 3) for best, worst in ends.T]
    low, high = (across(row, "dim") for row in zip(*words, strict=True))
    below = (across(row, "bold") for row in itertools.zip_longest(*names, fillvalue=""))
    rows = raster(traced, width, height, ascii_only=ascii_only)
    return Text("\n", no_wrap=True, overflow="crop").join([high, *rows, low, *below])


def _strips(
    f: Array,
    objectives: Mapping[str, str],
    scales: Sequence[Scale],
    width: int,
    lines: int,
    *,
    ascii_only: bool,
) -> RenderableType:
    """A line per objective: where the designs lie from best to worst, and its main rival."""
    signs = np.array([-1 if sense == "max" else 1 for sense in objectives.values()])
    unit = geometry.normalise(placed(f, scales) * signs)
    levels = " .:-=+*#%" if ascii_only else " ▁▂▃▄▅▆▇█"
    labels = [s.labelled(label) for label, s in zip(axis_labels(objectives), scales, strict=True)]
    has_rivals = width >= 64
    names, rivals = list(objectives), _rivals(unit)
    rows = zip(unit.argmin(axis=0), unit.argmax(axis=0), strict=True)
    ends = [ends_shown(f[low, n], f[high, n], 4) for n, (low, high) in enumerate(rows)]
    # A label that the table had to fold by itself would take lines that are not counted below.
    taken = max(sum(max(map(len, side)) for side in zip(*ends, strict=True)) + 3, 16)
    room = max((width - taken - _LEAST_BINS) // (1 + has_rivals) - 1, 6)
    label_width = min(max(map(cell_len, labels)), room)
    rival_width = min(max(19, label_width + 6), room) * has_rivals
    bins = int(np.clip(width - max(taken + 1, 22) - label_width - rival_width, _LEAST_BINS, 32))
    table = Table(box=None, padding=(0, 1, 0, 0), pad_edge=False, header_style="dim")
    for heading in ("", "best", "designs", "worst", "conflicts most with")[: 4 + has_rivals]:
        table.add_column(heading, overflow="fold", justify="right" if heading == "best" else "left")
    used = 1
    for column, label in enumerate(labels):
        counts = np.histogram(unit[:, column], bins, (0, 1))[0]
        bars = "".join(levels[level] for level in np.ceil(8 * counts / counts.max()).astype(int))
        best, worst = ends[column]
        rival, correlation = rivals[column]
        is_rival = has_rivals and correlation < -0.005
        conflict = f"{shown(names[rival])} (r\xa0=\xa0{correlation:.2f})" if is_rival else ""
        left, right = wrapped(label, label_width), wrapped(conflict, rival_width)
        used += max(len(left), len(right))
        if column and used + (column < len(labels) - 1) > lines:
            return Group(
                table, Text(f"and {counted(len(names) - column, 'more objective')}", "dim")
            )
        cells = [
            Text("\n".join(left), "bold"),
            Text(best),
            Text(bars, "cyan"),
            Text(worst),
            Text("\n".join(right).replace("\xa0", " ")),
        ]
        table.add_row(*cells[: len(table.columns)])
    return table


def _rivals(unit: Array) -> list[tuple[int, float]]:
    centred = unit - unit.mean(axis=0)
    norms = np.linalg.norm(centred, axis=0)
    centred /= np.where(norms > 0, norms, 1.0)
    return [(int(row.argmin()), float(row.min())) for row in centred.T @ centred]
