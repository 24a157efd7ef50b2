"""Whether a constraint stands between the front and a variable's bound.

The designs that a precheck rejects are not among the evaluations, so the constraint is followed
from the nearest designs toward the bound, by a linear fit to their neighbours.
"""

from typing import NamedTuple

import numpy as np

from moea_explain.evidence import Evidence
from moea_explain.influence import ranks
from moea_explain.nearness import NEAR, TOUCHING, distances
from moeacore.parts import Array

_NEAREST_DESIGNS = 3
_MOST_FEATURES = 8


class Obstacle(NamedTuple):
    """A constraint's rule that the designs nearest to a bound would break by going on."""

    rule: str
    is_first: bool
    """Whether it comes no later than the bound, so that a wider bound would be of no use."""
    is_touched: bool
    """Whether the designs are much nearer to this rule than to the bound."""


def obstacle(evidence: Evidence, place: int, side: int) -> Obstacle | None:
    """What is in the way near the lower (0) or upper (1) bound of the feature at `place`."""
    feature = evidence.features[place]
    gaps = distances(evidence, feature, side)
    rows = np.flatnonzero(gaps <= NEAR)
    rows = rows[gaps[rows].argsort(kind="stable")[:_NEAREST_DESIGNS]]
    if not len(rows):
        return None
    found = []
    for output, constraint in enumerate(evidence.constraints, len(evidence.objectives)):
        causes = np.flatnonzero(evidence.influence.matters[:, output])
        others = [other for other in causes.tolist() if other != place][:_MOST_FEATURES]
        for rule in evidence.rules(constraint):
            fits = [
                _room(evidence, [place, *others], side, row, constraint, rule)
                for row in rows.tolist()
            ]
            room, step = np.transpose(fits)
            gap, text = gaps[rows], f"{evidence.outputs[output]} {rule[0]} {rule[1]:.12g}"
            # Where other variables can make up for it, a design at the bound may yet go on.
            is_first = room < gap if gap[0] > TOUCHING else (room < step) & (not others)
            is_first = is_first.all() if others else is_first[0]
            if is_first or (room < gap + step).all():
                found.append(Obstacle(text, is_first, is_first and room[0] <= gap[0] / 4))
    return max(found, key=lambda one: one[1:], default=None)


def _room(
    evidence: Evidence,
    places: list[int],
    side: int,
    row: int,
    constraint: int,
    rule: tuple[str, float],
) -> tuple[float, float]:
    """How far a design can move its first feature outward within the rule, and a small step.

    Both are shares of that feature's range. The first is infinite if no limit is in sight.
    """
    features = [evidence.features[place] for place in places]
    g = np.vstack([evidence.front.g[row], evidence.sample.g[evidence.distinct]])
    rows = np.r_[row, evidence.distinct + evidence.size]
    x = np.column_stack([feature.scaled(feature.values[rows]) for feature in features])
    slack = evidence.slack(constraint, g, rule)
    is_known = np.isfinite(slack) & np.isfinite(x[:, 0])
    x, slack = np.nan_to_num(x[is_known], nan=-1), slack[is_known]
    near = _neighbours(x)
    if rule[0] == "==" or len(near) <= len(places):
        return np.inf, 0.0
    moves, changes = x[near] - x[0], (slack[near] - slack[0]) / (np.ptp(slack) or 1)
    slopes = np.linalg.lstsq(moves, changes, rcond=1e-9)[0]
    closing = slopes[0] * (1 - 2 * side) * np.ptp(slack)
    is_fitted = np.linalg.norm(changes - moves @ slopes) < 0.5 * np.linalg.norm(changes)
    steps = np.abs(moves[moves[:, 0] != 0, 0])
    step = 0.99 * steps.min() if features[0].is_discrete else min(np.median(steps), NEAR) / 4
    return (slack[0] / closing if is_fitted and closing > 0 else np.inf), step


def _neighbours(x: Array) -> Array:
    """The rows nearest to the first, of which half or more differ from it in the first column."""
    ranked = ranks(x)
    order = ((ranked - ranked[0]) ** 2).sum(axis=1).argsort(kind="stable")
    is_moved, count = np.abs(x[order] - x[0]) > TOUCHING, 4 * x.shape[1]
    if not is_moved[:, 0].any():
        return order[:0]
    return np.union1d(order[is_moved[:, 0]][:count], order[is_moved.any(axis=1)][:count])


def fails_nearer(evidence: Evidence, place: int, side: int) -> bool:
    """Whether designs were tried between the front and this bound, and all of them failed."""
    feature = evidence.features[place]
    gaps = np.abs(feature.scaled(feature.values) - side)
    is_nearer = gaps[evidence.size :] < np.nanmin(gaps[: evidence.size]) / 2
    return bool(is_nearer.sum() >= 2 and np.isinf(evidence.sample.violation[is_nearer]).all())


def held(evidence: Evidence) -> dict[str, list[str]]:
    """By rule: sentences on the variables that it stops just short of a bound."""
    found: dict[str, list[str]] = {}
    for place in np.flatnonzero(evidence.matters).tolist():
        feature = evidence.features[place]
        for side in (0, 1) if feature.bounds and not feature.options else ():
            if feature.widens[side] and (one := obstacle(evidence, place, side)) and one.is_touched:
                value = (np.nanmin, np.nanmax)[side](evidence.on_front(feature))
                bound, word = feature.ends[side], ("lower", "higher")[side]
                found.setdefault(one.rule, []).append(
                    f"{one.rule} keeps {feature.name} from reaching its {('lower', 'upper')[side]} "
                    f"bound of {bound:.12g}: it goes no {word} than "
                    f"{feature.shown(value, abs(value - bound))}."
                )
    return found
