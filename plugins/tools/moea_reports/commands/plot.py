"""`moea plot`."""

from collections.abc import Sequence
from typing import Any

import attrs
import click
import numpy as np

import moeacore as mc
from moea_reports import FIGURES
from moea_reports.fronts import (
    Front,
    Reading,
    of_result,
    read_front,
    read_reference,
    read_source,
    read_table,
    table_objectives,
)
from moea_reports.plotting import ResultsOfFiles, grouped, title_of
from moea_reports.scene import WITH_COLUMNS, BareFront, Run
from moea_toolkit.console import say, without_warnings
from moea_toolkit.options import reading_options, scale_option, variables_option
from moea_toolkit.scales import scale_in
from moea_toolkit.studies import is_study
from moeacore import cli, hookspecs


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@click.option(
    "-o", "--out", metavar="FILE", help="A PNG, SVG or PDF file; by default the terminal."
)
@click.option(
    "--kind",
    help=f"One of: {', '.join(FIGURES)}, or a plugin's. "
    "A study also has critical_difference and targets.",
)
@click.option("--metric", metavar="SPEC", help="What convergence and box plots show.")
@click.option("--reference", metavar="FILE", help="A reference front, or a problem that has one.")
@click.option("--problem", help="Which of a study's problems to draw.")
@click.option(
    "--algorithm", "algorithms", multiple=True, help="Draw only these of a study's; repeatable."
)
@click.option("--color", "--colour", "color", metavar="NAME", help="Colour by any column.")
@scale_option
@variables_option
@reading_options
@cli.plugin_option
def plot(
    files: Sequence[str],
    out: str | None,
    kind: str | None,
    metric: str | None,
    reference: str | None,
    problem: str | None,
    algorithms: Sequence[str],
    color: str | None,
    scales: Sequence[str],
    registry: mc.Registry,
    **options: Any,
) -> None:
    """Draw run files, tables of fronts, or one study.

    In a front, parallel or matrix plot, --columns may name variables and other outputs too. With
    --color, the rarest options beyond seven share a colour, and missing values are grey.
    """
    reading, scale = Reading(**options), scale_in(scales)
    if len(files) == 1 and is_study(files[0], registry):
        if reference or reading != Reading():
            raise mc.ConfigError("A study has its own reference front and columns.")
        if color is not None:
            raise mc.ConfigError("A study keeps only objectives, so it takes no --color.")
        study = mc.load_study(files[0], registry=registry)
        # A plugin's study need not take these.
        newer = {k: v for k, v in {"scale": scale, "algorithms": algorithms}.items() if v}
        study.plot(out, kind=kind, problem=problem, metric=metric, terminal=out is None, **newer)
    elif problem is not None or algorithms:
        raise mc.ConfigError(f"{'--algorithm' if algorithms else '--problem'} is for a study file.")
    else:
        results = _read(files, reading, reference, kind, registry)
        known = results.reference if reference else None
        columns = list(results.axes or results.objectives) if reading.columns else None
        draw = registry.hook(hookspecs.moea_plot)
        drawn = draw(results, out, kind, metric, known, columns, color, registry, scale)
        if drawn is not True and not out:
            say("A plugin has drawn the figure. If it is not shown, --out saves it.", stderr=True)
    if out is not None:
        cli.console().print(cli.text(f"Wrote {out}"))


def _read(
    files: Sequence[str],
    reading: Reading,
    reference: str | None,
    kind: str | None,
    registry: mc.Registry,
) -> ResultsOfFiles:
    """The files as results, with their fronts grouped for this kind of plot."""
    axes: Sequence[str] = ()
    if reading.columns and (kind is None or kind.lower() in WITH_COLUMNS):
        reading, axes = _objectives_and_axes(files[0], reading, registry)
    fronts = [read_front(file, reading, registry) for file in files]
    first = max(fronts, key=lambda front: front.is_named)
    fronts = [front.ordered_like(first) for front in fronts]
    results = ResultsOfFiles(front.source for front in fronts if front.source is not None)
    results.title = (
        title_of(first.result.problem) if first.result else "" if files[1:] else first.label
    )
    results.objectives, results.axes = first.objectives, axes
    results.reference = read_reference(reference, first, reading, registry)
    results.groups = _groups(fronts, first, kind)
    return results


def _groups(fronts: Sequence[Front], first: Front, kind: str | None) -> dict[str, list[Run]]:
    for front in fronts:
        senses = list(front.objectives.values()) == list(first.objectives.values())
        if front.f.shape[1] != first.f.shape[1] or (front.is_named and not senses):
            raise mc.ConfigError(f"{front.label} and {first.label} have different objectives.")
    results = [
        front.result
        for front in fronts
        if front.result
        and front.result.stop_reason != "table"  # which has no algorithm to be labelled by
        and list(front.objectives) == list(front.result.problem.objectives)
    ]
    if len(results) == len(fronts):
        return grouped(results, kind)
    # A file's sets are its seeds where a plot sums up seeds; elsewhere all its rows are drawn.
    is_over_seeds = kind in ("box", "attainment", "attainment_difference")
    return {
        front.label: [*map(BareFront, front.split())] if is_over_seeds else [_whole(front)]
        for front in fronts
    }


def _whole(front: Front) -> BareFront:
    problem = front.result.problem if front.result else None
    return BareFront(front.f, (), lambda: front.rows(range(len(front.f))), problem)


def _objectives_and_axes(
    file: str, reading: Reading, registry: mc.Registry
) -> tuple[Reading, Sequence[str]]:
    """How to read the objectives, and the axes unless those are just the same."""
    rest = attrs.evolve(reading, columns=())
    source, is_table = read_source(file, rest, registry)
    if not is_table:
        known = list(of_result(file, source, rest).objectives)
        numbered = {str(number): name for number, name in enumerate(known, 1)}
        names = [numbered.get(given, given) for given in reading.columns]
        return (reading, ()) if set(names) <= set(known) else (rest, names)
    with without_warnings():  # it is read again, and warns then
        table = read_table(file, reading, registry)
    labels = table.labels
    names = [
        given if "[" in given and given not in labels else labels[table.column(given)]
        for given in reading.columns
    ]
    if table.declaration[1] or table.objectives or {"f1", "x1"} <= set(labels):
        known = list(table_objectives(table, Reading())[1])
        known += [labels[table.column(name)] for name in reading.maximise]
        return (reading, ()) if set(names) <= set(known) else (rest, names)
    # In a table that does not say, the objectives are the numbers that the user names.
    is_finite = [np.isfinite(column).all() for column in table.numbers.T]
    numbers = tuple(name for name in names if name in labels and is_finite[labels.index(name)])
    if len(numbers) == len(names):
        return reading, ()
    return attrs.evolve(rest, columns=numbers), names
