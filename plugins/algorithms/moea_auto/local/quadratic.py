"""Solves the quadratic programs of local steps, by reducing them to non-negative least squares."""

from typing import NamedTuple

import numpy as np

from moea_auto.local.curvature import Curvature
from moeacore.parts import Array

_CLAMPINGS = 8


class Solution(NamedTuple):
    """Holds the best values of the variables, and the Lagrange multiplier of each constraint."""

    values: Array
    multipliers: Array


class Program(NamedTuple):
    """Asks for the least `cost @ z + z @ B @ z / 2` with `normals @ z <= bounds`.

    The first variables are a move from `low` to `high`, whose part of B is a `Curvature`. Any
    others are free, and each has the curvature `1 / softness ** 2`.
    """

    cost: Array
    normals: Array
    bounds: Array
    low: Array
    high: Array
    softness: Array


def solve(program: Program, curvature: Curvature, stretch: float = 1) -> Solution | None:
    """None if the constraints cannot be met. `stretch` divides the curvature."""
    if curvature.root is None:
        return _by_clamping(program, curvature, stretch)
    n, count = len(program.low), len(program.bounds)
    box = np.eye(n, len(program.cost))
    boxed = program._replace(
        normals=np.vstack([program.normals, box, -box]),
        bounds=np.concatenate([program.bounds, program.high, -program.low]),
    )
    if (found := _along(boxed, curvature.root * stretch**0.5)) is None:
        return None
    return Solution(found.values, found.multipliers[:count])


def _by_clamping(program: Program, curvature: Curvature, stretch: float) -> Solution | None:
    """Solve roughly, in linear time: a gene that leaves its bounds is held there from then on."""
    n, found = len(program.low), None
    held, is_free = np.zeros(n), program.low < program.high
    for _ in range(_CLAMPINGS):
        # The best move is a mix of the Newton directions of the cost and of the constraints.
        slopes = np.vstack([program.cost[:n], program.normals[:, :n]]) * is_free
        directions = curvature.inverse_times(slopes) * (is_free * stretch)
        values, axes = np.linalg.eigh(directions @ slopes.T)
        is_kept = values > 1e-12 * values[-1]
        root = directions.T @ (axes[:, is_kept] / np.sqrt(values[is_kept]))
        rest = program._replace(bounds=program.bounds - program.normals[:, :n] @ held)
        if (again := _along(rest, root)) is None:
            break
        found, move = again, again.values[:n] + held
        found.values[:n] = inside = move.clip(program.low, program.high)
        if not (is_out := is_free & (inside != move)).any():
            break
        held[is_out], is_free[is_out] = inside[is_out], False
    return found


def _along(program: Program, root: Array) -> Solution | None:
    """Solve without `low` and `high`, where the move's inverse curvature is `root @ root.T`."""
    n, k = root.shape
    whole = np.zeros((len(program.cost), k + len(program.softness)))
    whole[:n, :k], whole[n:, k:] = root, np.diag(program.softness)
    normals, shift = program.normals @ whole, program.cost @ whole
    if (found := least_distance(normals, program.bounds + normals @ shift)) is None:
        return None
    return Solution(whole @ (found.values - shift), found.multipliers)


def least_distance(normals: Array, bounds: Array) -> Solution | None:
    """The shortest `z` with `normals @ z <= bounds`, or None if there is none.

    The method is that of Lawson and Hanson, Solving Least Squares Problems, chapter 23.
    """
    from scipy.optimize import nnls

    lengths = np.maximum(np.sqrt((normals**2).sum(axis=1)), 1e-150)
    distances = bounds / lengths
    if (scale := -distances.min(initial=0)) <= 0:
        return Solution(np.zeros(normals.shape[1]), np.zeros(len(bounds)))
    system = -np.vstack([normals.T / lengths, np.minimum(distances / scale, 1e12)])
    goal = np.append(np.zeros(normals.shape[1]), 1)
    try:
        weights = nnls(system, goal, maxiter=10 * sum(system.shape))[0]
    except (RuntimeError, ValueError):  # it went in circles, or the model has overflowed
        return None
    residual = system @ weights - goal
    if not residual[-1] < -1e-13:
        return None
    scale /= -residual[-1]
    return Solution(residual[:-1] * scale, weights * scale / lengths)
