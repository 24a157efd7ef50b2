"""The page of one run, or of several laid over each other."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from bokeh import palettes

import moeacore as mc
from moea_pages import linked, plots
from moea_pages.designs import designs_of
from moea_pages.document import write_page
from moea_pages.facts import facts_of
from moea_pages.labels import labels_of, title_of
from moea_toolkit.console import without_warnings
from moea_toolkit.curves import curve_of, ends_apart, thinned
from moea_toolkit.formats import digits_for, number
from moea_toolkit.scales import asked_of
from moea_toolkit.wording import aims, counted, plural, which_is_better
from moeacore import tables
from moeacore.comparing import Yardstick
from moeacore.parts import Array, brief

_MOST_MOMENTS, _MOST_REFERENCE_POINTS, _MOST_TILES = 60, 1000, 4


def write_runs(
    results: Sequence[mc.Result],
    path: str | os.PathLike[str],
    registry: mc.Registry,
    scale: Any = None,
) -> None:
    tables.check_export(path)
    for result in results:
        if not isinstance(result, mc.Result):
            raise mc.ConfigError(f"Only results can be compared, not {brief(result)}.")
    runs = dict(zip(labels_of(results), results, strict=True))
    (first, objectives), *others = ((label, r.problem.objectives) for label, r in runs.items())
    for label, own in others:
        if own != objectives:
            raise mc.ConfigError(
                "Only results with the same objectives can share a page. "
                f"{first}: {aims(objectives)}. {label}: {aims(own)}."
            )
    count = sum(len(result.f) for result in results)
    designs = designs_of(runs, scale) if count else {"notable": []}
    figures = {"scatter": linked.scatter(), "parallel": linked.parallel()} if count else {}
    caption = ""
    if count and any(result.history for result in results):
        figures["convergence"], caption = _convergence(results, registry, scale)
    palette = {"levels": [plots.colours(7), plots.colours(30)], "ramp": palettes.viridis(72)[:64]}
    write_page(
        path,
        "runs.html",
        plots=figures,
        scripts=["designs.js", "explorer.js", "listing.js"] if count else [],
        data={"designs": designs, "palette": palette} if count else None,
        title=", ".join(dict.fromkeys(title_of(result.problem) for result in results)),
        subtitle=aims(objectives),
        tiles=_tiles(results),
        count=count,
        has_knee=any(words == "knee" for _, words in designs["notable"]),
        convergence=caption,
        runs=[facts_of(label, result, registry) for label, result in runs.items()],
    )


def _in_order(f: Array, result: mc.Result, names: Sequence[str]) -> Array:
    own = list(result.problem.objectives)
    return f[:, [own.index(name) for name in names]]


def _tiles(results: Sequence[mc.Result]) -> list[tuple[str, str]]:
    objectives = results[0].problem.objectives
    f = np.vstack([_in_order(result.f, result, list(objectives)) for result in results])
    where = "the front" if len(results) == 1 else counted(len(results), "front")
    tiles = [(f"{len(f):,}", f"{plural(len(f), 'design')} on {where}")]
    if len(f) and len(objectives) <= _MOST_TILES:
        for (name, sense), column in zip(objectives.items(), f.T, strict=True):
            best, word = (column.min(), "lowest") if sense == "min" else (column.max(), "highest")
            tiles.append((number(best, digits_for(column, 4)), f"{word} {name}"))
    is_read = all(result.stop_reason == "table" for result in results)
    total = sum(result.evaluations for result in results)
    return [*tiles, (f"{total:,}", "rows read" if is_read else "evaluations")]


def _history(result: mc.Result) -> Sequence[Any]:
    """Without a final front that is another kind of set: of means, or unthinned, or pooled."""
    if not result.history:
        return []
    return (ends_apart(result) and result.snapshots[:-1]) or result.snapshots


def _convergence(
    results: Sequence[mc.Result], registry: mc.Registry, scale: Any
) -> tuple[Any, str]:
    """One curve for each run, on one scale for all, and what it shows."""
    problem = results[0].problem
    names, signs = list(problem.objectives), problem.signs
    is_one_problem = len({str(result.problem) for result in results}) == 1
    known = problem.front() if is_one_problem else None
    fronts = [_in_order(result.f, result, names) for result in results]
    yardstick = Yardstick(fronts, signs, known, registry)
    final = "the final front" if len(results) == 1 else "the best of all the final fronts"
    # Against its own front a run always ends at a distance of 0, so a volume says more.
    metric = "hypervolume" if known is None and len(names) <= 4 else "igd_plus"
    if len(names) == 1:
        label, caption = which_is_better(names[0], is_lower=signs[0] > 0), "The best value so far."
    elif metric == "hypervolume":
        label = which_is_better(metric, is_lower=False)
        caption = f"How much of the objectives' space the front covers, on the scale of {final}."
    else:
        label = which_is_better("IGD+", is_lower=True)
        caption = f"How far the front is from {final if known is None else 'the true front'}."
        if known is None:
            yardstick.reference = thinned(yardstick.reference, _MOST_REFERENCE_POINTS)

    def score(f: Array, result: mc.Result) -> float:
        if not len(f):
            return np.inf
        if len(names) == 1:
            return float((f * signs).min() * signs[0])
        return yardstick.score(_in_order(f, result, names), metric)

    with without_warnings():  # an early front is often out of the metric's range
        curves = [curve_of([_history(r)], partial(score, result=r), _MOST_MOMENTS) for r in results]
    if any(result.problem.noisy for result in results):
        caption += " It rests on the search's noisy values, which look better than they are."
    may_be_log = bool(signs[0] > 0) if len(names) == 1 else metric == "igd_plus"
    may_be_log &= asked_of(names[0] if len(names) == 1 else metric, scale) != "linear"
    plot = plots.convergence(curves, label, may_be_log=may_be_log)
    return plot, f"{caption} A curve that has not levelled off was still improving."
