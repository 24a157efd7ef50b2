"""The plots that need no script of ours. All are drawn on a plain canvas, without WebGL.

Bokeh reads $$...$$ in a label as TeX, so users' text goes in as `PlainText`.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh import palettes
from bokeh.models import FixedTicker, NumeralTickFormatter, PlainText, Range1d
from bokeh.plotting import figure

from moea_toolkit.colours import COLOURS
from moea_toolkit.curves import Curve, box_of, thinned
from moea_toolkit.formats import ends_shown
from moea_toolkit.scales import placed, scale_of
from moea_toolkit.wording import shortened
from moeacore import geometry
from moeacore.parts import Array

INK, MUTED, RULE, FAINT = "#1b2430", "#5d6877", "#c5ccd6", "#edf0f4"
FONT = "system-ui, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"
_MOST_POINTS, _MOST_LINES = 500, 100


def colours(count: int) -> list[str]:
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    wide = [
        *palettes.Category20_20[::2],
        *palettes.Category20b_20[::2],
        *palettes.Category20_20[1::2],
    ]
    return [wide[place % len(wide)] for place in range(count)]


def blank(x_label: str = "", y_label: str = "", **settings: Any) -> Any:
    """A figure in the page's style, which fills its element."""
    defaults = {"tools": "", "toolbar_location": None, "min_border_right": 24}
    plot: Any = figure(sizing_mode="stretch_both", outline_line_color=None, **defaults | settings)
    plot.grid.grid_line_color = FAINT
    for axis, label in ((plot.xaxis[0], x_label), (plot.yaxis[0], y_label)):
        axis.update(
            axis_label=PlainText(shortened(label, 44)) if label else None,
            axis_line_color=RULE,
            major_tick_line_color=RULE,
            major_tick_in=0,
            minor_tick_line_color=None,
            axis_label_text_font_style="normal",
        )
        for text in ("axis_label_text", "major_label_text"):
            axis.update(
                **{f"{text}_font": FONT, f"{text}_color": MUTED, f"{text}_font_size": "12px"}
            )
    return plot


def convergence(curves: Sequence[Curve], label: str, *, may_be_log: bool) -> Any:
    is_log = may_be_log and _is_wide([array for curve in curves for array in curve[1:]])
    plot = blank("evaluations", label, y_axis_type="log" if is_log else "linear")
    plot.xaxis.formatter = NumeralTickFormatter(format="0,0.[0]")
    plot.xaxis.ticker.desired_num_ticks = 4
    for curve, colour in zip(curves, colours(len(curves)), strict=True):
        known = np.isfinite(curve.lower + curve.upper)
        band = (values[known] for values in (curve.evaluations, curve.lower, curve.upper))
        plot.varea(*band, color=colour, alpha=0.15)
        plot.line(curve.evaluations, curve.median, color=colour, line_width=2)
        plot.scatter(curve.evaluations[-1:], curve.median[-1:], color=colour, size=6)
    return plot


def boxes(names: Sequence[str], samples: Sequence[Array], label: str, *, may_be_log: bool) -> Any:
    """The quartiles of the tables, Tukey's whiskers, and a dot for each run that has a score."""
    is_log = may_be_log and _is_wide(samples)
    plot = blank(label, x_axis_type="log" if is_log else "linear", y_range=(len(names) - 0.4, -0.6))
    _name_ticks(plot.yaxis[0], [shortened(name, 22) for name in names])
    plot.ygrid.visible, plot.xaxis.ticker.desired_num_ticks = False, 4
    places, palette = np.arange(len(names)), np.array(colours(len(names)))
    low, q1s, q2s, q3s, high = map(np.array, zip(*map(box_of, samples), strict=True))
    plot.segment(low, places, high, places, color=palette.tolist())
    plot.hbar(places, 0.56, q3s, q1s, color=palette.tolist(), fill_alpha=0.15)
    plot.segment(q2s, places - 0.28, q2s, places + 0.28, color=INK, line_width=2)
    owners = places.repeat([len(scores) for scores in samples])
    offsets = np.concatenate([np.linspace(-0.2, 0.2, len(scores) + 2)[1:-1] for scores in samples])
    every = np.concatenate(samples)
    kept = np.isfinite(every)
    dots = {"color": palette[owners[kept]].tolist(), "size": 5, "alpha": 0.8, "line_width": 0}
    plot.scatter(every[kept], (owners + offsets)[kept], **dots)
    return plot


def fronts(
    names: Sequence[str], signs: Array, sets: Sequence[Array], reference: Array | None
) -> Any:
    """Two objectives as a scatter plot, and more as parallel coordinates with the best below."""
    palette = colours(len(sets))
    scales = [scale_of(column) for column in np.vstack(sets).T]
    if len(names) == 2:
        # Bokeh's log scale takes only positive values, and a true front may reach 0.
        lows = np.vstack(sets if reference is None else [*sets, reference]).min(axis=0)
        x, y = (
            "log" if s.is_log and low > 0 else "linear" for s, low in zip(scales, lows, strict=True)
        )
        plot = blank(*names, x_axis_type=x, y_axis_type=y)
        plot.xaxis.ticker.desired_num_ticks = 4
        if reference is not None:
            plot.scatter(*thinned(reference, _MOST_POINTS).T.copy(), color=RULE, size=2)
        for f, colour in zip(sets, palette, strict=True):
            points = thinned(f, _MOST_POINTS).T.copy()
            plot.scatter(*points, color=colour, size=5, alpha=0.75, line_width=0)
        return plot

    everything, places = np.vstack(sets), np.arange(len(names))
    plot = blank(x_range=Range1d(-0.4, len(names) - 0.6), y_range=Range1d(-0.1, 1.1))
    plot.grid.visible = plot.yaxis.visible = False
    _name_ticks(
        plot.xaxis[0],
        [s.labelled(shortened(name, 14)) for name, s in zip(names, scales, strict=True)],
    )
    plot.xaxis.major_label_orientation = 0.6 if len(names) > 5 else 0
    span = placed(everything, scales) * signs
    for f, colour in zip(sets, palette, strict=True):
        unit = geometry.normalise(placed(thinned(f, _MOST_LINES), scales) * signs, span)
        lines = unit.round(4).tolist()
        plot.multi_line([places.tolist()] * len(lines), lines, color=colour, alpha=0.3)
    plot.segment(places, 0, places, 1, color=MUTED)
    style = {"text_align": "center", "text_font_size": "11px", "text_font": {"value": FONT}}
    ends = np.sort(everything * signs, axis=0)[[0, -1]] * signs
    words = [ends_shown(best, worst, 4) for best, worst in ends.T]
    for height, texts in zip((-0.08, 1.02), zip(*words, strict=True), strict=True):
        plot.text(places, height, text=list(texts), text_color=MUTED, **style)
    return plot


def _name_ticks(axis: Any, names: Sequence[str]) -> None:
    axis.ticker = FixedTicker(ticks=list(range(len(names))))
    axis.major_label_overrides = {place: PlainText(name) for place, name in enumerate(names)}


def _is_wide(arrays: Sequence[Array]) -> bool:
    values = np.concatenate(arrays)
    values = values[np.isfinite(values)]
    return bool(len(values) and 0 < values.min() < values.max() / 100)
