"""The problems of Zitzler, Deb and Thiele (2000): f2 = g h(f1, g), and the front has g = 1."""

from collections.abc import Callable

import numpy as np

import moeacore as mc
from moea_problems import building, fronts
from moeacore.parts import Array, check_count, limits


def _linear(rest: Array) -> Array:
    return 1.0 + np.einsum("ij->i", rest) * (9 / rest.shape[1])


def _convex(f1: Array, g: Array | float) -> Array:
    return g - np.sqrt(f1 * g)


def _concave(f1: Array, g: Array | float) -> Array:
    return g - f1 * f1 / g


def _zdt(
    variables: int,
    second: Callable[[Array, Array | float], Array],
    distance: Callable[[Array], Array] = _linear,
    first: Callable[[Array], Array] = lambda x1: x1,
    rest: tuple[float, float] = (0, 1),
) -> mc.Problem:
    def function(x: Array) -> Array:
        f = np.empty((len(x), 2))
        f[:, 0] = f1 = first(x[:, 0])
        f[:, 1] = second(f1, distance(x[:, 1:]))
        return f

    def front() -> Array:
        least = first(np.linspace(0, 1, 200_001)).min()
        f1 = least + (1 - least) * np.linspace(0, 1, 100_001) ** 2
        return fronts.along_curve(np.column_stack([f1, second(f1, 1.0)]))

    bounds = [(0, 1)] + [rest] * (check_count("variables", variables, 2, limits.VARIABLES) - 1)
    return building.bounded(function, bounds, front)


def zdt1(variables: int = 30) -> mc.Problem:
    """A convex front (Zitzler, Deb and Thiele 2000)."""
    return _zdt(variables, _convex)


def zdt2(variables: int = 30) -> mc.Problem:
    """A concave front."""
    return _zdt(variables, _concave)


def zdt3(variables: int = 30) -> mc.Problem:
    """A front in five pieces."""
    return _zdt(variables, lambda f1, g: _convex(f1, g) - f1 * np.sin(10 * np.pi * f1))


def zdt4(variables: int = 10) -> mc.Problem:
    """A convex front behind many local ones."""

    def distance(rest: Array) -> Array:
        return 1 + (10 + rest**2 - 10 * np.cos(4 * np.pi * rest)).sum(axis=1)

    return _zdt(variables, _convex, distance, rest=(-5, 5))


def zdt5(variables: int = 11) -> mc.Problem:
    """Deceptive strings of bits: one of 30, and the others of 5."""
    count = check_count("variables", variables, 2, limits.VARIABLES // 5)

    def function(x1: Array, **rest: Array) -> Array:
        f1 = 1 + x1.sum(axis=1)
        ones = np.array(list(rest.values())).sum(axis=2)
        return np.column_stack([f1, np.where(ones < 5, 2 + ones, 1).sum(axis=0) / f1])

    f1 = np.arange(1, 32)
    return mc.Problem(
        function,
        variables={f"x{n}": mc.Binary(30 if n == 1 else 5) for n in range(1, count + 1)},
        objectives=2,
        vectorized=True,
        front=np.column_stack([f1, (count - 1) / f1]),
    )


def zdt6(variables: int = 10) -> mc.Problem:
    """A concave front that designs cover unevenly."""
    return _zdt(
        variables,
        _concave,
        distance=lambda rest: 1 + 9 * rest.mean(axis=1) ** 0.25,
        first=lambda x1: 1 - np.exp(-4 * x1) * np.sin(6 * np.pi * x1) ** 6,
    )


PROBLEMS = {problem.__name__: problem for problem in (zdt1, zdt2, zdt3, zdt4, zdt5, zdt6)}
