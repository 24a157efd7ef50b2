"""The bundled picking rules. Each takes a front scaled to [0, 1], and gives the best rows first."""

import numpy as np

from moea_toolkit.knees import bulges
from moeacore import geometry
from moeacore.parts import Array

_BITS = 32


def scaled(points: Array, by: Array | None = None) -> Array:
    """`geometry.normalise` to about ten digits, so that rounding in one unit decides no tie."""
    fractions, exponents = np.frexp(geometry.normalise(points, by))
    return np.ldexp(np.rint(np.ldexp(fractions, _BITS)), exponents - _BITS)


def by_loss(unit: Array, losses: Array) -> Array:
    """All rows. Ties go to the one that is better on the whole, and then in the first objective."""
    return np.lexsort((*unit.T[::-1], unit.sum(axis=1), losses))


def compromise(unit: Array, count: int) -> Array:
    """The designs whose worst objective is least bad."""
    return by_loss(unit, unit.max(axis=1))[:count]


def knee(unit: Array, count: int) -> Array:
    """The knee bulges most toward the ideal. A front with no bulge gives its compromise."""
    order = by_loss(unit, unit.sum(axis=1))
    return order[:count] if bulges(unit, order[0]) else compromise(unit, count)


def spread(unit: Array, count: int) -> Array:
    """The best for each objective, then the farthest; on a curve, even steps along it."""
    if count == 1:
        return compromise(unit, 1)
    if unit.shape[1] == 2 and count < len(unit):
        order = unit[:, 0].argsort(kind="stable")
        along = (unit[:, 0] - unit[:, 1])[order]
        targets = np.linspace(along[0], along[-1], count)
        start = order[(0.5 * (along[1:] + along[:-1])).searchsorted(targets)]
    else:
        start = unit.argmin(axis=0)
    return np.sort(geometry.farthest_points(unit, count, start))
