"""The page of a study, from what the study plugin hands over."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from moea_pages import plots
from moea_pages.document import write_page
from moea_toolkit.console import without_warnings
from moea_toolkit.curves import curve_of
from moea_toolkit.studies import ProblemRuns
from moea_toolkit.wording import aims, plural, which_is_better
from moeacore import tables
from moeacore.comparing import penalties
from moeacore.parts import Array, signs_of

_MOST_MOMENTS = 20


def write_study(
    path: str | os.PathLike[str],
    *,
    problems: Sequence[ProblemRuns],
    is_lower_better: Mapping[str, bool],
    algorithms: Mapping[str, str],
    **texts: Any,
) -> None:
    """`texts` are the `sheets` with their `legend`, the `notes` and the `seeds`."""
    tables.check_export(path)
    figures: dict[str, Any] = {}
    cards = []
    for problem in problems:
        captions = {}
        for caption, figure in _figures(problem, is_lower_better):
            captions[target := f"plot{len(figures)}"] = caption
            figures[target] = figure
        about = aims(problem.objectives) + _effort(problem)
        cards.append({"label": problem.label, "aims": about, "plots": captions})
    runs = sum(len(runs) for problem in problems for runs in problem.runs.values())
    counts = {
        "algorithm": len(algorithms),
        "problem": len(problems),
        "seed": len(texts["seeds"]),
        "run": runs,
    }
    write_page(
        path,
        "study.html",
        plots=figures,
        title="A study of algorithms",
        subtitle=f"Each is compared with the baseline, {next(iter(algorithms))}",
        tiles=[(f"{count:,}", plural(count, noun)) for noun, count in counts.items()],
        problems=cards,
        algorithms=algorithms,
        **texts,
    )


def _effort(problem: ProblemRuns) -> str:
    counts = [
        m.evaluations for runs in problem.runs.values() for r in runs for m in r.snapshots[-1:]
    ]
    if not counts:
        return ""
    ends = " to ".join(f"{count:,}" for count in sorted({min(counts), max(counts)}))
    return f", in runs of {ends} evaluations"


def _figures(problem: ProblemRuns, is_lower_better: Mapping[str, bool]) -> list[tuple[str, Any]]:
    groups = list(problem.runs.values())
    if not any(len(run.f) for runs in groups for run in runs):
        return []
    labels = {name: which_is_better(name, is_lower=low) for name, low in is_lower_better.items()}
    figures = []
    for metric, samples in problem.scores.items():
        box = plots.boxes(
            list(problem.runs), samples, labels[metric], may_be_log=is_lower_better[metric]
        )
        unscored = sum(int(np.sum(~np.isfinite(scores))) for scores in samples)
        left_out = f"; {unscored:,} with nothing feasible are not drawn" * bool(unscored)
        figures.append((f"{metric} of each run{left_out}", box))
    metric, is_lower = next(iter(is_lower_better.items()))
    with without_warnings():  # an early front is often out of the metric's range
        curves = [
            curve_of([run.snapshots for run in runs], problem.score, _MOST_MOMENTS)
            for runs in groups
        ]
    curve = plots.convergence(curves, labels[metric], may_be_log=is_lower)
    figures.append(("Convergence: the median and the quartiles", curve))
    if len(problem.objectives) > 1:
        figures += _median_fronts(problem, problem.scores[metric], is_lower=is_lower)
    return figures


def _median_fronts(
    problem: ProblemRuns, samples: Sequence[Array], *, is_lower: bool
) -> list[tuple[str, Any]]:
    signs = signs_of(problem.objectives)
    fronts = [
        runs[(scores if is_lower else -scores).argsort(kind="stable")[len(runs) // 2]].f
        if runs
        else np.zeros((0, len(signs)))
        for runs, scores in zip(problem.runs.values(), samples, strict=True)
    ]
    plain = [f[~penalties(f * signs).any(axis=1)] for f in fronts]
    if not any(map(len, plain)):
        return []
    caption = "The front of each median run"
    if len(signs) > 2:
        caption += "; the best is at the bottom"
    elif problem.reference is not None:
        caption += "; the true front is grey"
    caption += "; penalties are left out" * (sum(map(len, plain)) < sum(map(len, fronts)))
    return [(caption, plots.fronts(list(problem.objectives), signs, plain, problem.reference))]
