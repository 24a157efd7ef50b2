"""Moves designs onto the constraints, by a linear model of them."""

import numpy as np

from moea_auto.local import quadratic
from moea_auto.local.curvature import Curvature
from moea_auto.local.landscape import Landscape, Sample
from moea_auto.tasks import Task
from moeacore.parts import Array

_AT_A_BOUND, _STIFFNESS_AT_A_BOUND = 1e-9, 1e6
_NARROW = 1e-3  # in slopes: limits that are closer together than this are an equality
_CORRECTIONS = 6
_OVERSHOOT = 0.1


def half_spaces(
    g: Array, slopes: Array, limits: Array, margin: Array | float
) -> tuple[Array, Array]:
    """Unit normals and bounds for a move that meets the linearised constraints, upper limits first.

    The move must stay the distance `margin` inside an inequality, and aims at an equality's middle.
    """
    sizes = np.linalg.norm(slopes, axis=1)
    low, high = limits.T
    inward = np.where(high - low < _NARROW * sizes, np.inf, margin * sizes)
    inward = np.minimum(inward, 0.45 * (high - low))
    scales = np.tile(np.where(sizes > 0, sizes, np.inf), 2)
    bounds = np.concatenate([high - inward - g, g - low - inward]) / scales
    return np.vstack([slopes, -slopes]) / scales[:, None], np.where(
        np.isnan(bounds), np.inf, bounds
    )


def onto(x: Array, normals: Array, bounds: Array) -> Array | None:
    """The point of the unit cube nearest to `x` that a move within these half-spaces reaches."""
    # A gene at a bound is most likely held there by an objective.
    stiffness = np.where(np.abs(x - 0.5) < 0.5 - _AT_A_BOUND, 1, _STIFFNESS_AT_A_BOUND)
    is_near = bounds < len(x)
    program = quadratic.Program(0 * x, normals[is_near], bounds[is_near], -x, 1 - x, x[:0])
    found = quadratic.solve(program, Curvature(stiffness))
    return None if found is None else (x + found.values).clip(0, 1)


def restored(land: Landscape, sample: Sample, slopes: Array) -> Task[Sample]:
    """Take Newton's steps back to the constraints, with slopes that Broyden's rule keeps fresh."""
    m = land.objectives
    slopes = slopes[m:].copy()
    sizes = np.maximum(np.linalg.norm(slopes, axis=1), 1e-150)
    distances = np.nan_to_num(land.excess(sample.y) / sizes)
    for _ in range(_CORRECTIONS if distances.any() else 0):
        # Aiming a little inside an inequality ends the approach, which otherwise stays outside.
        margin = land.margin + _OVERSHOOT * distances
        if (x := onto(sample.x, *half_spaces(sample.y[m:], slopes, land.limits, margin))) is None:
            break
        moved = yield from land.evaluate(sample.genes, x)
        before, distances = distances, np.nan_to_num(land.excess(moved.y) / sizes)
        if np.isnan(moved.y[m:]).all() or not distances.sum() < before.sum():
            break
        move = moved.x - sample.x
        errors = np.nan_to_num(moved.y[m:] - sample.y[m:] - slopes @ move)
        slopes += np.outer(errors, move / max(move @ move, 1e-300))
        sample = moved
        if not distances.any():
            break
    return sample
