"""A scene drawn in the terminal."""

import numpy as np
from rich.console import Console, RenderableType
from rich.text import Text

import moeacore as mc
from moea_reports.canvas import Layer, scatter
from moea_reports.dimensions import Dimension
from moea_reports.scene import Scene
from moea_reports.terminal import draw_front, draw_parallel, draw_points
from moea_toolkit.scales import LINEAR
from moea_toolkit.wording import counted
from moeacore import cli, geometry
from moeacore.parts import Array

_STYLES = ("cyan", "magenta", "green", "yellow", "blue", "red")
_SYMBOLS = "ox+#%@"
_MOST_PARALLEL_LINES = 8
_NARROWEST_AXIS = 9


def sketch(console: Console, scene: Scene, kind: str, *, is_asked_for: bool = True) -> None:
    if kind not in ("front", "parallel", "convergence"):
        raise _needs_file(f"A {kind} plot")
    lines = int(np.clip(console.height - 4, 8, 24))
    if kind == "convergence":
        pieces = _convergence(console, scene, lines)
    elif kind == "front":
        pieces = _front(console, scene, lines)
    elif is_asked_for or scene.columns or scene.color is not None:
        pieces = _parallel(console, scene, lines)
    else:
        pieces = _strips(console, scene)
    for piece in [cli.text(scene.title, "bold"), *pieces]:
        console.print(piece)


def _needs_file(what: str) -> mc.ConfigError:
    return mc.ConfigError(f"{what} needs a file: add --out figure.png.")


def _convergence(console: Console, scene: Scene, lines: int) -> list[RenderableType]:
    points = _curves(scene, console.width)
    scale = scene.measure_scale(np.concatenate([series[:, 1] for series in points.values()]))
    labels = (
        "evaluations",
        scene.measure_label.replace("\n", " ") + (", on a log scale" if scale.is_log else ""),
    )
    layers, is_ascii = _layers(points), console.options.ascii_only
    plot = scatter(
        [*layers.values()],
        labels,
        console.width,
        lines - 2,
        ascii_only=is_ascii,
        scales=(LINEAR, scale),
    )
    caveat = [Text("Of single measurements, which luck flatters.", "dim")] * scene.is_noisy
    return [plot, *_key(layers, None, console.width), *caveat]


def _strips(console: Console, scene: Scene) -> list[RenderableType]:
    pieces: list[RenderableType] = []
    for label, f in scene.typical_fronts().items():
        pieces.append(cli.text(f"{label}: {len(f):,} designs", "yellow"))
        if len(f):
            layers, is_ascii = [Layer(f, "")], console.options.ascii_only
            pieces.append(
                draw_front(
                    layers,
                    scene.objectives,
                    console.width,
                    1000,
                    ascii_only=is_ascii,
                    scales=[dimension.scale for dimension in scene.dimensions],
                )
            )
    return pieces


def _front(console: Console, scene: Scene, lines: int) -> list[RenderableType]:
    layers, labels = _layers(_series(scene)), [dimension.label for dimension in scene.dimensions]
    if scene.shown_reference is not None and len(labels) == 2:
        layers = {"reference front": Layer(scene.shown_reference, "dim", "."), **layers}
    is_ascii = console.options.ascii_only
    scales = [dimension.scale for dimension in scene.dimensions]
    plot = draw_points(
        [*layers.values()], labels, scales, console.width, lines, ascii_only=is_ascii
    )
    return [plot, *_key(layers, scene.shade, console.width)]


def _parallel(console: Console, scene: Scene, lines: int) -> list[RenderableType]:
    dimensions, series = scene.dimensions, _series(scene)
    if len(dimensions) * _NARROWEST_AXIS > console.width:
        raise _needs_file(f"In {console.width} columns, a parallel plot of {len(dimensions)} axes")
    everything = np.vstack(list(series.values()))
    signs = np.array([dimension.sign or 1 for dimension in dimensions])
    # More lines than a few would fill every cell.
    count = max(_MOST_PARALLEL_LINES // len(series), 2)
    few = {}
    for label, points in series.items():
        unit = geometry.normalise(scene.places(points) * signs, scene.places(everything) * signs)
        few[label] = points[geometry.farthest_points(unit, count, unit[:, 0].argsort()[:1])]
    layers = _layers(few)
    plot = draw_parallel(
        [*layers.values()],
        [dimension.label for dimension in dimensions],
        [dimension.scale for dimension in dimensions],
        signs,
        everything,
        (console.width, lines - 2),
        ascii_only=console.options.ascii_only,
    )
    words = f"{sum(map(len, few.values()))} of {counted(len(everything), 'design')}, well spread."
    words += " An objective's best is at the bottom." * any(d.sign for d in dimensions)
    return [plot, *_key(layers, scene.shade, console.width), Text(words, "dim")]


def _series(scene: Scene) -> dict[str, Array]:
    """The points by run, or by the classes of the column that colours them."""
    for dimension in scene.dimensions:
        if not dimension.is_plain:
            lack = "names" if dimension.options else "gaps"
            raise _needs_file(f"An axis with {lack}, like {dimension.label},")
    points = dict(zip(scene.typical_runs, scene.points(), strict=True))
    if scene.shade is None:
        return points
    if len(points) > 1:
        raise _needs_file("Colouring several fronts by a column")
    (only,), (names, (places,)) = points.values(), scene.shade.classes(len(_SYMBOLS) - 1)
    classes = [*enumerate(names), (-1, scene.shade.absence)]
    return {name: only[places == place] for place, name in classes if (places == place).any()}


def _layers(points: dict[str, Array]) -> dict[str, Layer]:
    """Several series get symbols too, so that they differ without colour."""
    return {
        label: Layer(
            series,
            _STYLES[n % len(_STYLES)],
            _SYMBOLS[n % len(_SYMBOLS)] if len(points) > 1 else None,
        )
        for n, (label, series) in enumerate(points.items())
    }


def _key(layers: dict[str, Layer], shade: Dimension | None, width: int) -> list[Text]:
    keys = [
        cli.text(f"{layer.symbol} {label}" if layer.symbol else label, layer.style)
        for label, layer in layers.items()
    ]
    if shade:
        keys.insert(0, cli.text(f"{shade.label}:", "bold"))
    lines = keys[:1] if keys[1:] else []
    for key in keys[1:]:
        if (longer := Text("   ").join([lines[-1], key])).cell_len <= width:
            lines[-1] = longer
        else:
            lines.append(key)
    return lines


def _curves(scene: Scene, width: int) -> dict[str, Array]:
    """The median curves, with a point for every dot across the screen."""
    points = {}
    for label, (moments, (_, median, _)) in scene.curves().items():
        known = np.isfinite(median)
        known[-1] &= not (scene.ends_apart and known[:-1].any())
        at = (
            np.linspace(moments[known][0], moments[known][-1], 2 * width)
            if known.any()
            else moments[:0]
        )
        points[label] = np.column_stack(
            [at, np.interp(at, moments[known], median[known]) if len(at) else at]
        )
    if not any(map(len, points.values())):
        raise mc.ConfigError("Most runs found no feasible design, so there is no median to draw.")
    return points
