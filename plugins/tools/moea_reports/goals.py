"""Picking by a goal. All values here are minimised, and a goal has NaN where it says nothing."""

from collections.abc import Mapping

import numpy as np

from moea_reports.rules import by_loss, scaled
from moea_toolkit.formats import digits_for, shown
from moeacore.parts import Array, signs_of, warn

# Distances to the goal, as shares of the front's range.
_FAR, _NOTICEABLE = 0.1, 0.02


def nearest_first(front: Array, goal: Array) -> Array:
    """All rows of the front, by their distance to the goal on the scale of the front's range."""
    unit, target = scaled(front), scaled(goal, front)
    # This is the squared distance less what all rows share, which for a far goal would swamp it.
    return by_loss(unit, np.nansum(unit * (unit - 2 * target), axis=1))


def warn_if_off_front(
    goal: Array, front: Array, everything: Array, objectives: Mapping[str, str]
) -> None:
    """Warn if a dominated design is much nearer to the goal than the pick, or may well be.

    The pick is the first row of `front`. `everything` has the dominated rows too, if any are known.
    A goal that is better than the whole front is the usual kind, and gets no warning.
    """
    named = ~np.isnan(goal)
    goal, front, everything = goal[named], front[:, named], everything[:, named]
    if not (front <= goal).all(axis=1).any():
        return
    spans = np.ptp(front / 2, axis=0)
    # Where the front has no range, any miss but that of rounding is far.
    spans = np.where(spans > 0, spans, np.maximum(1e-14 * np.abs(goal), 1e-300))
    with np.errstate(over="ignore"):
        miss = np.abs((front[0] / 2 - goal / 2) / spans).max()
        least = np.abs((everything / 2 - goal / 2) / spans).max(axis=1).min()
    is_beyond = (goal > front.max(axis=0)).any()
    if miss <= (_NOTICEABLE if is_beyond or least < miss / 2 else _FAR):
        return
    names, signs = np.array(list(objectives))[named].tolist(), signs_of(objectives)[named]
    misses = [
        f"{shown(name)} {shown(got, digits_for([got, asked]))}"
        for name, got, asked in zip(names, front[0] * signs, goal * signs, strict=True)
    ]
    warn(
        f"The goal lies off the front, where the nearest design has {', '.join(misses)}. A design "
        "that another one beats is never picked, even if it is nearer. To rule out values that are "
        "better than the goal, set a limit on that objective."
    )
