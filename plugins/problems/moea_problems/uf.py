"""The unconstrained problems of the CEC 2009 contest (Zhang et al. 2008), with curved Pareto sets.

Each objective is a point of the front, plus a penalty on its own share of the other variables for
their offsets from the Pareto set.
"""

from collections.abc import Callable

import numpy as np

import moeacore as mc
from moea_problems import building, fronts
from moeacore.parts import Array, check_count, limits

Curve = Callable[[Array, Array, int], Array]
"""The Pareto set's variables number j, counted from 1, given the leading ones and their total."""
Penalty = Callable[[Array, Array], Array]
"""Of the offsets of one objective's variables, and their numbers j."""


def _sine(x: Array, j: Array, n: int) -> Array:
    return np.sin(6 * np.pi * x + j * np.pi / n)


def _flower(x: Array, j: Array, n: int) -> Array:
    angle = 6 * np.pi * x + j * np.pi / n
    radius = 0.3 * x * x * np.cos(4 * angle) + 0.6 * x
    return radius * np.where(j % 2, np.cos(angle), np.sin(angle))


def _powers(x: Array, j: Array, n: int) -> Array:
    return x ** (0.5 + 1.5 * (j - 2) / (n - 2))


def _sheet(x: Array, j: Array, n: int) -> Array:
    return 2 * x[:, 1:] * np.sin(2 * np.pi * x[:, :1] + j * np.pi / n)


def _mean_of(term: Callable[[Array], Array]) -> Penalty:
    return lambda y, j: 2 * term(y).mean(axis=1)


def _griewank(y: Array, j: Array) -> Array:
    ripples = np.cos(20 * np.pi * y / np.sqrt(j)).prod(axis=1)
    return 2 * (4 * (y * y).sum(axis=1) - 2 * ripples + 2) / len(j)


def _convex(x: Array) -> Array:
    return np.hstack([x, 1 - np.sqrt(x)])


def _line(x: Array) -> Array:
    return np.hstack([x, 1 - x])


def _octant(x: Array) -> Array:
    (cos1, cos2), (sin1, sin2) = np.cos(np.pi / 2 * x.T), np.sin(np.pi / 2 * x.T)
    return np.column_stack([cos1 * cos2, cos1 * sin2, sin1])


def _uf(
    variables: int,
    shape: Callable[[Array], Array],
    *,
    curve: Curve = _sine,
    penalty: Penalty = _mean_of(np.square),  # noqa: B008
    rest: tuple[float, float] = (-1, 1),
    objectives: int = 2,
    front: Callable[[], Array] | None = None,
) -> mc.Problem:
    leading = objectives - 1
    n = check_count("variables", variables, leading + objectives, limits.VARIABLES)
    j = np.arange(objectives, n + 1)
    shares = [(j - 1) % objectives == objective for objective in range(objectives)]

    def function(x: Array) -> Array:
        y = x[:, leading:] - curve(x[:, :leading], j, n)
        return shape(x[:, :leading]) + np.column_stack([penalty(y[:, s], j[s]) for s in shares])

    bounds = [(0, 1)] * leading + [rest] * (n - leading)
    front = front or (lambda: fronts.along_curve(shape(np.linspace(0, 1, 100_001)[:, None])))
    return building.bounded(function, bounds, front, objectives)


def uf1(variables: int = 30) -> mc.Problem:
    """A convex front whose designs lie on a sine curve (Zhang et al. 2008)."""
    return _uf(variables, _convex)


def uf2(variables: int = 30) -> mc.Problem:
    """A convex front whose designs lie on a widening spiral."""
    return _uf(variables, _convex, curve=_flower)


def uf3(variables: int = 30) -> mc.Problem:
    """A convex front behind many local ones."""
    return _uf(variables, _convex, curve=_powers, penalty=_griewank, rest=(0, 1))


def uf4(variables: int = 30) -> mc.Problem:
    """A concave front, with slopes that lead away from it."""
    penalty = _mean_of(lambda y: np.abs(y) / (1 + np.exp(2 * np.abs(y))))
    return _uf(variables, lambda x: np.hstack([x, 1 - x * x]), penalty=penalty, rest=(-2, 2))


def uf5(variables: int = 30) -> mc.Problem:
    """A front of 21 points."""
    return _uf(
        variables,
        lambda x: _line(x) + 0.15 * np.abs(np.sin(20 * np.pi * x)),
        penalty=_mean_of(lambda y: 2 * y * y - np.cos(4 * np.pi * y) + 1),
        front=lambda: _line(np.linspace(0, 1, 21)[:, None]),
    )


def uf6(variables: int = 30) -> mc.Problem:
    """A front of one point and two pieces."""
    pieces = np.concatenate([[0], np.linspace(0.25, 0.5, 500), np.linspace(0.75, 1, 500)])
    return _uf(
        variables,
        lambda x: _line(x) + np.maximum(0, 0.7 * np.sin(4 * np.pi * x)),
        penalty=_griewank,
        front=lambda: _line(pieces[:, None]),
    )


def uf7(variables: int = 30) -> mc.Problem:
    """A straight front that designs cover unevenly."""
    return _uf(variables, lambda x: _line(x**0.2), front=lambda: fronts.simplex(2))


def _solid(
    variables: int, shape: Callable[[Array], Array], penalty: Penalty, front: Callable[[], Array]
) -> mc.Problem:
    return _uf(
        variables, shape, curve=_sheet, penalty=penalty, rest=(-2, 2), objectives=3, front=front
    )


def uf8(variables: int = 30) -> mc.Problem:
    """Three objectives on a sphere."""
    return _solid(variables, _octant, _mean_of(np.square), lambda: fronts.sphere(3))


def uf9(variables: int = 30) -> mc.Problem:
    """Three objectives on two pieces of a plane."""

    def shape(x: Array) -> Array:
        x1, x2 = x.T
        bump = 0.5 * np.maximum(0, 1.1 * (1 - 4 * (2 * x1 - 1) ** 2))
        return np.column_stack([(bump + x1) * x2, (bump + 1 - x1) * x2, 1 - x2])

    def front() -> Array:
        f = fronts.simplex(3)
        return f[3 * f[:, :2].min(axis=1) <= f[:, :2].max(axis=1) + 1e-12]

    return _solid(variables, shape, _mean_of(np.square), front)


def uf10(variables: int = 30) -> mc.Problem:
    """Three objectives on a sphere, behind many local fronts."""
    penalty = _mean_of(lambda y: 4 * y * y - np.cos(8 * np.pi * y) + 1)
    return _solid(variables, _octant, penalty, lambda: fronts.sphere(3))


PROBLEMS = {
    problem.__name__: problem for problem in (uf1, uf2, uf3, uf4, uf5, uf6, uf7, uf8, uf9, uf10)
}
