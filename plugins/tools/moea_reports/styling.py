"""What all figures share: colours, markers, labels that fit, and legends."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, LogNorm, Normalize, SymLogNorm, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator
from rich.cells import cell_len

from moea_reports.dimensions import Dimension
from moea_toolkit.colours import COLOURS
from moea_toolkit.console import wrapped
from moea_toolkit.formats import digits_for, shown
from moea_toolkit.scales import Scale
from moeacore.parts import Array

_MARKERS = "os^Dv<>PX"
_DASHES = ("-", "--", ":", "-.")
_GREY, _NEUTRAL = "#B8B8B8", "#444444"
_MOST_VECTOR_POINTS = 5000
_MOST_TICKS = 16
_CHARACTERS_PER_INCH = 11


def literal(text: object, width: int = 1000) -> str:
    """Text in lines of at most `width`, which matplotlib will not read as mathematics."""
    lines = (piece for line in str(text).split("\n") for piece in wrapped(line, width))
    return "\n".join(lines).replace("$", r"\$")


def room(inches: float) -> int:
    return int(inches * _CHARACTERS_PER_INCH)


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def dashes(number: int) -> str:
    return _DASHES[number % len(_DASHES)]


def dots(axes: Any, points: Array, number: int, size: float = 16, colours: Any = None) -> None:
    is_deep = points.shape[1] == 3
    axes.scatter(
        *points.T,
        s=size if len(points) < 2000 else 2,
        color=colour(number) if colours is None or not len(points) else colours,
        marker=_MARKERS[number % len(_MARKERS)],
        linewidths=0,
        alpha=0.85,
        rasterized=len(points) > _MOST_VECTOR_POINTS,
        **({"depthshade": False} if is_deep and colours is not None else {}),
    )


def reference_dots(axes: Any, points: Array) -> None:
    axes.scatter(
        *points.T, s=2, color=_GREY, linewidths=0, rasterized=len(points) > _MOST_VECTOR_POINTS
    )


def name_axes(figure: Figure, axes: Any, labels: Sequence[str]) -> None:
    width, height = figure.get_size_inches()
    rooms = [room(2.4)] * 3 if len(labels) == 3 else [room(width - 1.4), room(height - 1.4)]
    for axis, label, most in zip("xyz", labels, rooms, strict=False):
        getattr(axes, f"set_{axis}label")(literal(label, most))


def marks(dimension: Dimension, bins: int = 5) -> list[tuple[float, str]]:
    """The ticks of an axis with names, with rows that have no value, or on a log scale."""
    if options := dimension.options:
        places = range(0, len(options), -(-len(options) // _MOST_TICKS))
        ticks = [(float(place), literal(options[place], 16)) for place in places]
    else:
        low, high = dimension.ends
        scale = dimension.scale
        inside = _round_values(low, high, bins, scale, is_whole=dimension.is_whole)
        ticks = [(value, dimension.text(value)) for value in (inside if low < high else [low])]
        ticks = [] if all(np.isnan(values).all() for values in dimension.values) else ticks
    return [(dimension.gap, dimension.absence)] * dimension.has_gaps + ticks


def _round_values(
    low: float, high: float, bins: int, scale: Scale, *, is_whole: bool = False
) -> list[float]:
    """About `bins` round values within a range, spread over its scale."""
    if scale.is_log:
        least, most = sorted((abs(low), abs(high)))
        decades = range(math.floor(math.log10(least)), math.floor(math.log10(most)) + 1)
        for steps in ((1, 2, 5), (1, 3), (1,)):
            sizes = [float(f"{step}e{decade}") for decade in decades for step in steps]
            sizes = [size for size in sizes if least <= size <= most]
            if len(sizes) <= bins + 1:
                break
        if len(sizes) > 2 or most > 10 * least:
            every = -(-len(sizes) // (bins + 2))
            return sorted(size * scale.log_sign for size in sizes[::every])
    values = MaxNLocator(bins, integer=is_whole).tick_values(low, high)
    return [float(value) for value in values if low <= value <= high]


def set_scale(axes: Any, letter: str, scale: Scale, ends: Sequence[float]) -> None:
    """Put the x or y axis of a flat plot on this scale. `ends` are those of its values."""
    setter = getattr(axes, f"set_{letter}scale")
    if scale.log_sign > 0:
        setter("log")
    elif scale.is_log:
        # Its linear part, around 0, lies far out of sight.
        setter("symlog", linthresh=-max(ends) * 1e-12)
    if scale.is_log:
        getattr(axes, f"{letter}axis").set_minor_locator(NullLocator())
        axes.autoscale_view()  # or the margins would stay those of the linear scale


def mark_axis(axis: Any, dimension: Dimension, bins: int = 5, *, is_placed: bool = False) -> None:
    """Set the ticks. With `is_placed` the axis is linear, and holds the places of the values."""
    if not dimension.is_plain or dimension.scale.is_log:
        values, words = zip(*marks(dimension, bins), strict=True)
        axis.set_ticks(dimension.scale.places(values) if is_placed else values, words)
    elif dimension.is_whole and not dimension.sign:
        axis.set_major_locator(MaxNLocator(bins, integer=True, min_n_ticks=1))


def scale_scores(axes: Any, letter: str, scale: Scale, scores: Array) -> None:
    """Put an axis of scores on this scale, with ticks such as 0.03 and not 3 x 10^-2."""
    if scale.is_log:
        set_scale(axes, letter, scale, scores[np.isfinite(scores)].tolist())
        axis = getattr(axes, f"{letter}axis")
        low, high = sorted(axis.get_view_interval())
        values = _round_values(low, high, 7, scale)
        axis.set_ticks(values, [shown(value, digits_for(values, 3)) for value in values])


class Palette:
    """Colours by run, or by a column, and then it is markers and dashes that tell runs apart."""

    def __init__(self, dimension: Dimension | None = None) -> None:
        self._dimension, self._names = dimension, list[str]()
        self._scale: ScalarMappable | None = None
        self._colours: list[Array] = []
        if dimension is None:
            return
        if dimension.options or dimension.ends[0] == dimension.ends[1]:
            self._names, places = dimension.classes(len(COLOURS))
            self._colours = [to_rgba_array([*COLOURS, _GREY])[rows] for rows in places]
        else:
            # Without the palest yellow, which is lost on white.
            shades = ListedColormap(colormaps["viridis"](np.linspace(0, 0.92, 256)))
            self._scale = ScalarMappable(_norm(dimension), shades.with_extremes(bad=_GREY))
            self._colours = [self._scale.to_rgba(values) for values in dimension.values]

    def of(self, number: int) -> Array | None:
        """A colour for each row of that front, if a column gives them."""
        return self._colours[number] if self._colours else None

    def explain(
        self, figure: Figure, labels: Sequence[str], *, lines: bool = False, reference: bool = False
    ) -> None:
        """Adds the legend of the runs, and the key to the colours."""
        dimension = self._dimension
        keys = []
        for number, label in enumerate(labels):
            dashed = dashes(number if dimension else 0)
            shade, marker = _NEUTRAL if dimension else colour(number), _MARKERS[number % 9]
            keys.append((label, _key(shade, "" if lines else marker, dashed * lines)))
        keys += [("reference front", _key(_GREY, ".", ""))] * reference
        if dimension is None:
            _legend(figure, keys, None)
            return
        keys = keys[len(labels) == 1 :]
        marker, dashed = ("", "-") if lines else ("o", "")
        classes = [(name, _key(colour(n), marker, dashed)) for n, name in enumerate(self._names)]
        absence = dimension.absence if classes else f"{dimension.label}: {dimension.absence}"
        classes += [(absence, _key(_GREY, marker, dashed))] * dimension.has_gaps
        if self._scale is not None:
            self._bar(figure, dimension)
        _legend(figure, [*classes, *keys], dimension.label if self._names else None)

    def _bar(self, figure: Figure, dimension: Dimension) -> None:
        assert self._scale is not None
        is_deep = figure.axes[0].name == "3d"
        thinness = 6 * figure.get_figheight()
        bar = figure.colorbar(
            self._scale, ax=figure.axes, shrink=0.8, aspect=thinness, pad=0.1 if is_deep else 0.02
        )
        bar.set_label(literal(dimension.label, room(0.8 * figure.get_figheight() - 1)))
        bar.outline.set_visible(False)
        if dimension.scale.is_log:
            values, words = zip(*marks(dimension)[dimension.has_gaps :], strict=True)
            bar.set_ticks(values, labels=words)
            bar.minorticks_off()
        elif dimension.is_whole:
            bar.locator = MaxNLocator(6, integer=True)


def _norm(dimension: Dimension) -> Normalize:
    low, high = dimension.ends
    if dimension.scale.log_sign < 0:
        return SymLogNorm(-high / 2, vmin=low, vmax=high)
    return LogNorm(low, high) if dimension.scale.is_log else Normalize(low, high)


def _key(shade: str, marker: str, dashed: Any) -> Line2D:
    return Line2D([], [], color=shade, marker=marker, linestyle=dashed)


def _legend(figure: Figure, keys: Sequence[tuple[str, Line2D]], title: str | None) -> None:
    if not keys:
        return
    width = room(figure.get_figwidth()) + 6
    labels = [literal(label, width - 10) for label, _ in keys]
    sizes = [max(map(cell_len, label.split("\n"))) + 8 for label in labels]
    columns = len(keys) if sum(sizes) <= width else max(1, width // max(sizes))
    figure.legend(
        [key for _, key in keys],
        labels,
        loc="outside lower center",
        ncols=columns,
        frameon=False,
        title=title and literal(title, width - 10),
    )
    lines = -(-sum(label.count("\n") + 1 for label in labels) // columns)
    figure.set_figheight(figure.get_figheight() + 0.22 * max(lines - 2, 0))
