"""The small problems of Deb, Pratap, Agarwal and Meyarivan (2002), as Tran (2006) lists them."""

from collections.abc import Callable
from typing import Any

import numpy as np

import moeacore as mc
from moea_problems import building, fronts
from moeacore import pareto
from moeacore.parts import Array, check_count, limits


def sch() -> mc.Problem:
    """Schaffer (1985): one variable, a convex front."""

    def function(x: Array) -> Array:
        return np.hstack([x**2, (x - 2) ** 2])

    return building.bounded(
        function, [(-1000, 1000)], lambda: function(np.linspace(0, 2, fronts.POINTS)[:, None])
    )


def fon(variables: int = 3) -> mc.Problem:
    """Fonseca and Fleming (1998): a concave front."""
    variables = check_count("variables", variables, 1, limits.VARIABLES)
    centre = variables**-0.5

    def function(x: Array) -> Array:
        squares = [((x - centre) ** 2).sum(axis=1), ((x + centre) ** 2).sum(axis=1)]
        return 1 - np.exp(-np.column_stack(squares))

    def front() -> Array:
        t = np.linspace(1, -1, fronts.POINTS)
        return 1 - np.exp(-np.column_stack([(t - 1) ** 2, (t + 1) ** 2]))

    return building.bounded(function, [(-4, 4)] * variables, front)


def pol() -> mc.Problem:
    """Poloni (1997): a front in two pieces."""

    def terms(x1: Array | float, x2: Array | float) -> tuple[Array, Array]:
        return (
            0.5 * np.sin(x1) - 2 * np.cos(x1) + np.sin(x2) - 1.5 * np.cos(x2),
            1.5 * np.sin(x1) - np.cos(x1) + 2 * np.sin(x2) - 0.5 * np.cos(x2),
        )

    def function(x: Array) -> Array:
        (a1, a2), (b1, b2) = terms(1.0, 2.0), terms(*x.T)
        return np.column_stack(
            [1 + (a1 - b1) ** 2 + (a2 - b2) ** 2, ((x + np.array([3, 1])) ** 2).sum(axis=1)]
        )

    return building.bounded(function, [(-np.pi, np.pi)] * 2, fronts.by_refinement(pol))


def kursawe(variables: int, wave: Callable[[Array], Array], front: Any) -> mc.Problem:
    """A form of Kursawe's problem. The forms differ in the `wave` of their second objective."""

    def function(x: Array) -> Array:
        f1 = (-10 * np.exp(-0.2 * np.hypot(x[:, :-1], x[:, 1:]))).sum(axis=1)
        return np.column_stack([f1, (np.abs(x) ** 0.8 + wave(x)).sum(axis=1)])

    return building.bounded(function, [(-5, 5)] * variables, front)


def kur() -> mc.Problem:
    """Kursawe (1991): a front in three pieces and a lone point."""
    return kursawe(3, lambda x: 5 * np.sin(x * x * x), fronts.by_refinement(kur))


def deb() -> mc.Problem:
    """Deb's CONSTR: two constraints, one of which forms part of the front."""

    def function(x: Array) -> tuple[Array, Array]:
        x1, x2 = x.T
        return np.column_stack([x1, (1 + x2) / x1]), np.column_stack([x2 + 9 * x1, 9 * x1 - x2])

    def front() -> Array:
        x1 = np.linspace(7 / 18, 1, 100_000)
        return fronts.along_curve(function(np.column_stack([x1, np.maximum(6 - 9 * x1, 0)]))[0])

    return building.bounded(function, [(0.1, 1), (0, 5)], front, constraints=[">= 6", ">= 1"])


def srn() -> mc.Problem:
    """Srinivas and Deb (1994): two constraints that cut the front short."""

    def function(x: Array) -> tuple[Array, Array]:
        x1, x2 = x.T
        f = [(x1 - 2) ** 2 + (x2 - 1) ** 2 + 2, 9 * x1 - (x2 - 1) ** 2]
        return np.column_stack(f), np.column_stack([x1**2 + x2**2, x1 - 3 * x2])

    def front() -> Array:
        # The best designs follow the straight constraint, then x1 = -2.5, then the circle.
        t = np.linspace(0, 1, 50_000)
        line, angle = 1.1 - 3.6 * t, np.arccos(-2.5 / 15) + 0.3 * t
        x1 = np.concatenate([line, np.full_like(t, -2.5), 15 * np.cos(angle)])
        x2 = np.concatenate([(line + 10) / 3, 2.5 + (218.75**0.5 - 2.5) * t, 15 * np.sin(angle)])
        return fronts.along_curve(function(np.column_stack([x1, x2]))[0])

    return building.bounded(function, [(-20, 20)] * 2, front, constraints=["<= 225", "<= -10"])


def tnk() -> mc.Problem:
    """Tanaka et al. (1995): a broken front on a wavy constraint."""

    def function(x: Array) -> tuple[Array, Array]:
        wave = 1 + 0.1 * np.cos(16 * np.arctan2(x[:, 0], x[:, 1])) - (x**2).sum(axis=1)
        return x, np.column_stack([wave, ((x - 0.5) ** 2).sum(axis=1)])

    def front() -> Array:
        angle = np.linspace(0, np.pi / 2, 100_000)[:, None]
        x = np.sqrt(1 + 0.1 * np.cos(16 * angle)) * np.hstack([np.sin(angle), np.cos(angle)])
        return fronts.along_curve(x[function(x)[1][:, 1] <= 0.5])

    return building.bounded(function, [(0, np.pi)] * 2, front, constraints=["<= 0", "<= 0.5"])


# Each constraint is a / (x1 x2) + b x3 + c <= limit.
_WATER_CONSTRAINTS = np.array([
    (0.00139, 4.94, -0.08, 1),
    (0.000306, 1.082, -0.0986, 1),
    (12.307, 49408.24, 4051.02, 50000),
    (2.098, 8046.33, -696.71, 16000),
    (2.138, 7883.39, -705.04, 10000),
    (0.417, 1721.26, -136.54, 2000),
    (0.164, 631.13, -54.48, 550),
])  # fmt: skip


def water() -> mc.Problem:
    """Storm drainage planning (Ray, Kang and Chye 2002): five objectives, seven constraints."""
    a, b, c, most = _WATER_CONSTRAINTS.T

    def function(x: Array) -> tuple[Array, Array]:
        x1, x2, x3 = x.T
        f = [
            106780.37 * (x2 + x3) + 61704.67,
            3000 * x1,
            305700 * 2289 * x2 / (0.06 * 2289) ** 0.65,
            250 * 2289 * np.exp(-39.75 * x2 + 9.9 * x3 + 2.74),
            25 * (1.39 / (x1 * x2) + 4940 * x3 - 80),
        ]
        return np.column_stack(f), a / (x1 * x2)[:, None] + b * x3[:, None] + c

    def front() -> Array:
        # Every objective and constraint is best at the least x3. Designs that break the bound
        # on x1 x2 are moved onto it, so that the edge of the front is sampled too.
        x = fronts.grid(np.array([0.01, 0.01]), np.array([0.45, 0.1]), 50)
        x[:, 0] = np.maximum(x[:, 0], (a / (most - c - 0.01 * b)).max() / x[:, 1])
        x = np.unique(x, axis=0)
        f = function(np.column_stack([x, np.full(len(x), 0.01)]))[0]
        return f[pareto.nondominated(f)]

    bounds, rules = [(0.01, 0.45), (0.01, 0.1), (0.01, 0.1)], [f"<= {limit}" for limit in most]
    return building.bounded(function, bounds, front, objectives=5, constraints=rules)


PROBLEMS = {problem.__name__: problem for problem in (sch, fon, pol, kur, deb, srn, tnk, water)}
