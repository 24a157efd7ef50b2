"""Convergence curves: how the quality of some runs changed with their evaluations."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from moeacore.comparing import quartiles
from moeacore.parts import Array

# A snapshot is thinned to this many rows, and a final front is not.
_SNAPSHOT_ROWS = 500


class Curve(NamedTuple):
    """The quartiles over runs, which are NaN as long as they have nothing feasible."""

    evaluations: Array
    lower: Array
    median: Array
    upper: Array


def curve_of(
    histories: Sequence[Sequence[Any]], score: Callable[[Array], float], most: int
) -> Curve:
    """The curve, in at most `most` points, of runs whose snapshots are the `histories`."""
    if not histories or not all(histories):
        return Curve(*np.zeros((4, 0)))
    counts = [np.array([snapshot.evaluations for snapshot in one]) for one in histories]
    moments = np.unique(np.concatenate(counts))
    moments = thinned(moments[moments >= max(own[0] for own in counts)], most)
    scores = []
    for history, own in zip(histories, counts, strict=True):
        latest = (own.searchsorted(moments, "right") - 1).tolist()
        known = {place: score(history[place].f) for place in sorted(set(latest))}
        scores.append([known[place] for place in latest])
    spread = quartiles(np.array(scores))
    return Curve(moments, *np.where(np.isfinite(spread), spread, np.nan))


def ends_apart(run: Any) -> bool:
    """Whether a run's final front is another kind of set than its snapshots, so that a curve jumps.

    It may hold means, or more rows than a snapshot can, or the best of everything evaluated.
    """
    problem, conduct = getattr(run, "problem", None), getattr(run, "conduct", None)
    may_be_pooled = conduct is None or conduct.is_pooled  # a study's runs do not say
    is_noisy = problem is not None and problem.noisy
    return is_noisy or len(run.f) > _SNAPSHOT_ROWS or (may_be_pooled and run.f.shape[1] > 3)


def thinned(rows: Array, most: int) -> Array:
    """Evenly spaced rows, with the first and the last."""
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def box_of(scores: Array) -> list[float]:
    """A box plot's lower whisker, quartiles and upper whisker, by Tukey's rule.

    Runs with nothing feasible count, as in a study's table. What is infinite becomes NaN.
    """
    spread = quartiles(scores) if len(scores) else np.full(3, np.nan)
    lower, median, upper = np.where(np.isfinite(spread), spread, np.nan)
    near = scores[np.abs(scores - (lower + upper) / 2) <= 2 * (upper - lower)]
    return [min([lower, *near]), lower, median, upper, max([upper, *near])]
