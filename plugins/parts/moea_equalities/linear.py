"""Finds the shortest moves that meet linear constraints, for many designs at once."""

from typing import NamedTuple

import numpy as np

from moeacore.parts import Array

# Added to the Newton matrix. It lets constraints be redundant, and gives least squares where they
# contradict each other.
_RIDGE = 1e-11
_SLACK_REACH = 100.0  # an inequality's slack moves so much more cheaply than a coordinate
_MOST_NEWTON_STEPS = 40
_MOST_FOR_PAIRS = 4_000_000  # numbers in the table of all pairs of steps


class Linear(NamedTuple):
    """For each design, the demand `low <= slopes @ move <= high`, a row for each constraint."""

    slopes: Array
    low: Array
    high: Array

    def misses(self, moves: Array) -> Array:
        """By how much each design's move misses its demands, as a Euclidean length."""
        return np.linalg.norm(beyond(times(self.slopes, moves), self.low, self.high), axis=1)


def times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]


def beyond(values: Array, low: Array, high: Array) -> Array:
    """How far each value is outside its interval."""
    return np.maximum(np.maximum(low - values, values - high), 0)


def nearest_moves(
    linear: Linear, wanted: Array, least: Array, most: Array, damping: Array
) -> Array:
    """The moves from `least` to `most` that meet the demands and are nearest to those `wanted`.

    The slopes' rows must be no longer than 1. Demands that cannot be met are missed least.
    With `damping`, a design makes no long move for a small gain, as in Levenberg's method.
    """
    slopes, low, high = linear
    ranged = np.flatnonzero((low < high).any(axis=0))
    # An inequality is an equality with a slack, which is one more coordinate with bounds.
    slacks = -_SLACK_REACH * np.eye(low.shape[1])[:, ranged]
    ends = [end[:, ranged].clip(-1e6, 1e6) / _SLACK_REACH for end in (low, high)]
    targets = low.copy()
    targets[:, ranged] = 0
    return _projected(
        np.concatenate([slopes, np.broadcast_to(slacks, (len(low), *slacks.shape))], axis=2),
        targets,
        np.hstack([wanted, times(slopes, wanted)[:, ranged] / _SLACK_REACH]),
        np.hstack([least, ends[0]]),
        np.hstack([most, ends[1]]),
        _RIDGE + damping[:, None],
    )[:, : wanted.shape[1]]


def _projected(
    slopes: Array, targets: Array, wanted: Array, least: Array, most: Array, ridges: Array
) -> Array:
    """The nearest points of the boxes at which `slopes @ point == targets`.

    Such a point is `wanted + slopes.T @ multipliers`, clipped to its box. The multipliers maximise
    the dual, which is concave and piecewise quadratic, so Newton's method finds them exactly.
    """
    free, multipliers = wanted.copy(), np.zeros(targets.shape)
    unit, rows = np.eye(targets.shape[1]), np.arange(len(wanted))
    for _ in range(_MOST_NEWTON_STEPS):
        a, point, low, high = slopes[rows], free[rows], least[rows], most[rows]
        gradient = (
            targets[rows] - times(a, point.clip(low, high)) - ridges[rows] * multipliers[rows]
        )
        is_inside = (point >= low) & (point <= high) & (low < high)
        across = a.transpose(0, 2, 1)
        matrices = a * is_inside[:, None] @ across + ridges[rows, :, None] * unit
        step = np.linalg.solve(matrices, gradient[..., None])[..., 0]
        change = times(across, step)
        # A whole step that crosses no bound stays on one piece of the dual, and ends at its top.
        after = point + change
        is_exact = np.where(
            is_inside, (after >= low) & (after <= high), (after < low) == (point < low)
        )
        is_exact &= is_inside | ((after > high) == (point > high))
        crosses = np.flatnonzero(~(is_exact | (low == high)).all(axis=1))
        lengths = np.ones((len(rows), 1))
        if len(crosses):
            rise, bend = (gradient * step).sum(axis=1), (ridges[rows] * step**2).sum(axis=1)
            line = (each[crosses] for each in (point, change, low, high, rise, bend))
            lengths[crosses, 0] = _top_of_line(*line)
        free[rows] += lengths * change
        multipliers[rows] += lengths * step
        rows = rows[crosses[np.abs(gradient[crosses]).max(axis=1) > 1e-15]]
        if not len(rows):
            break
    return free.clip(least, most)


def _top_of_line(
    point: Array, change: Array, low: Array, high: Array, rise: Array, bend: Array
) -> Array:
    """How far along its step the dual is highest, given its `rise` at the start.

    The rise falls by `bend`, and by the square of each coordinate's change while that is inside.
    """
    safe = np.where(np.abs(change) > 1e-100, change, 1e-100)
    crossings = np.sort([(low - point) / safe, (high - point) / safe], axis=0).clip(0, 1e30)
    places = np.hstack([np.zeros((len(point), 1)), *crossings])
    order = places.argsort(axis=1, kind="stable")
    places = np.take_along_axis(places, order, axis=1)
    weights = np.hstack([np.zeros((len(point), 1)), change**2, -(change**2)])
    bends = np.maximum(np.take_along_axis(weights, order, axis=1).cumsum(axis=1), 0)
    bends += bend[:, None] + 1e-300
    falls = (bends[:, :-1] * np.diff(places, axis=1)).cumsum(axis=1)
    rises = rise[:, None] - np.hstack([np.zeros((len(point), 1)), falls])
    last = np.arange(len(point)), np.maximum((rises > 0).sum(axis=1) - 1, 0)
    return places[last] + np.maximum(rises[last], 0) / bends[last]


def whole_moves(linear: Linear, moves: Array, steps: Array, least: Array, most: Array) -> Array:
    """Moves by whole `steps` that are near to `moves`, and meet the demands as well as is found.

    They are rounded, and then changed by a step, or failing that by two, for as long as that helps.
    """
    whole, signed = np.rint(moves / steps) * steps, np.concatenate([steps, -steps])
    places = np.tile(np.arange(len(steps)), 2)
    for row in np.flatnonzero(linear.misses(whole) > 0):
        slopes, low, high = (each[row] for each in linear)
        effects, move = (slopes[:, places] * signed).T, whole[row]
        for _ in range(4 * len(steps) + 20):
            after = move[places] + signed
            options = np.flatnonzero(
                np.abs(after.clip(least[row, places], most[row, places]) - after) < 1e-9
            )
            costs = (after - moves[row, places]) ** 2 - (move - moves[row])[places] ** 2
            values = slopes @ move
            chosen = options[
                _best_steps(effects[options], costs[options], low - values, high - values)
            ]
            if not len(chosen):
                break
            np.add.at(move, places[chosen], signed[chosen])
    return whole


def _best_steps(effects: Array, costs: Array, low: Array, high: Array) -> list[int]:
    """The step, or else the two, that bring 0 nearest to the intervals; the cheapest of equals."""
    missed = (beyond(np.zeros(len(low)), low, high) ** 2).sum()
    if not missed or not len(effects):
        return []
    shares = (beyond(effects, low, high) ** 2).sum(axis=1) / missed
    if shares.min() < 1 - 1e-6:
        return [int((shares + 1e-7 * costs).argmin())]
    if len(effects) * effects.size > _MOST_FOR_PAIRS:
        return []
    first, second = np.triu_indices(len(effects), 1)
    shares = (beyond(effects[first] + effects[second], low, high) ** 2).sum(axis=1) / missed
    if shares.min(initial=1) >= 1 - 1e-6:
        return []
    best = (shares + 1e-7 * (costs[first] + costs[second])).argmin()
    return [first[best], second[best]]
