"""IBEA and its parts."""

from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moeacore import geometry, pareto
from moeacore.parts import (
    Array,
    Factories,
    Fitness,
    Population,
    Run,
    Truncation,
    number,
    option,
    preset,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]

_REFERENCE = 2.0
_LARGEST_MATRIX = 2000


class Losses:
    """What each row costs each other row: exp(-I(x, y) / (c κ)), on objectives scaled to [0, 1]."""

    def __init__(self, f: Array, indicator: str, kappa: float) -> None:
        self._columns, self._indicator = np.ascontiguousarray(geometry.normalise(f).T), indicator
        size = len(f)
        blocks = [np.arange(size)[block] for block in geometry.row_blocks(size, size)]
        largest = max(np.abs(self._values(rows)).max() for rows in blocks)
        self._rate = -1 / (kappa * (largest or 1.0))
        self._matrix: Array | None = None
        if size <= _LARGEST_MATRIX:
            self._matrix = self.caused_by(np.arange(size))
        self.totals = sum((self.caused_by(rows).sum(axis=0) for rows in blocks), np.zeros(size))

    def caused_by(self, rows: Array) -> Array:
        if self._matrix is not None:
            return self._matrix[rows]
        losses = np.exp(self._rate * self._values(rows))
        losses[np.arange(len(rows)), rows] = 0
        return losses

    def _values(self, rows: Array) -> Array:
        """I(x, y) for x in `rows`: how far x falls short of covering y."""
        shape = (len(rows), self._columns.shape[1])
        shortfall, shared = np.full(shape, -np.inf), np.ones(shape)
        for column in self._columns:
            np.maximum(shortfall, column[rows, None] - column, out=shortfall)
            if self._indicator == "hypervolume":
                shared *= _REFERENCE - np.maximum(column[rows, None], column)
        if self._indicator == "epsilon":
            return shortfall
        volumes = np.prod(_REFERENCE - self._columns, axis=0)
        return volumes - np.where(shortfall <= 0, volumes[rows, None], shared)


def _indicator() -> Any:
    return option("hypervolume", "hypervolume or epsilon", ("hypervolume", "epsilon"))


def _kappa() -> Any:
    return number(0.05, "scale of the losses; lower weighs the worst one more", minimum=0.002)


@attrs.frozen
class IndicatorFitness(Fitness):
    """IBEA's: the summed losses that the other feasible rows cause a row, by a binary indicator."""

    indicator: str = _indicator()
    kappa: float = _kappa()

    def __call__(self, population: Population, run: Run) -> Array:
        scores, feasible = np.zeros(len(population)), population.violation == 0
        if feasible.any():
            scores[feasible] = Losses(population.f[feasible], self.indicator, self.kappa).totals
        return pareto.feasible_first(scores, population.violation)


@attrs.frozen
class IndicatorTruncation(Truncation):
    """IBEA's: drops infeasible rows, then one by one the row with the largest summed losses."""

    is_steady = True

    indicator: str = _indicator()
    kappa: float = _kappa()

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        feasible = np.flatnonzero(population.violation == 0)
        if len(feasible) <= size:
            return population.violation.argsort(kind="stable")[:size]
        losses = Losses(population.f[feasible], self.indicator, self.kappa)
        totals = losses.totals
        for _ in range(len(feasible) - size):
            victim = totals.argmax(axis=0, keepdims=True)
            totals -= losses.caused_by(victim)[0]
            totals[victim] = -np.inf
        return feasible[totals > -np.inf]


IBEA = preset(
    "nsga2",
    "The indicator-based EA (Zitzler and Künzli 2004).",
    listed_under="General purpose",
    fitness="indicator",
    truncation="indicator",
)


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"indicator": IndicatorFitness}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"indicator": IndicatorTruncation}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"ibea": IBEA}
