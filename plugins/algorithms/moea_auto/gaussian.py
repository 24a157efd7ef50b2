"""A normal distribution on the unit cube that learns its covariance, as in CMA-ES."""

import math

import numpy as np

from moeacore.parts import Array

_MOST_CORRELATED = 40  # more genes than this would take too long to teach a whole matrix
_LEAST_VARIANCE = 1e-12  # of the greatest
_LEAST_SPREAD, _MOST_SPREAD = 1e-12, 0.3


def _times(rows: Array, matrix: Array) -> Array:
    """Without BLAS, whose rounding of a large product varies with its threads."""
    return np.einsum("...i,ij->...j", rows, matrix)


class Gaussian:
    """Each gene's spread is learnt quickly, and the correlations slowly.

    Generations may differ in size, and come late.
    """

    def __init__(self, mean: Array, step: float) -> None:
        self.mean, n = mean, len(mean)
        self._spreads, self._path = np.full(n, step), np.zeros(n)
        # The symmetric root of the correlations, its inverse, and its condition number.
        self._root = self._inverse = np.eye(n) if n <= _MOST_CORRELATED else None
        self._condition = 1.0

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points that may lie outside the cube."""
        steps = rng.standard_normal((count, len(self.mean)))
        steps = steps if self._root is None else _times(steps, self._root)
        return self.mean + self._spreads * steps

    def learn(self, ranked: Array) -> None:
        """Moves towards the better half of a generation, which is sorted from best to worst."""
        n, size = len(self.mean), len(ranked)
        merits = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        weights, faults = merits.clip(0, None), merits.clip(None, 0)
        weights, faults = weights / weights.sum(), faults / faults.sum()
        mass = 1 / float((weights**2).sum())
        steps = (ranked - self.mean) / self._spreads
        white = steps if self._inverse is None else _times(steps, self._inverse)
        # A result that was long awaited comes from an older distribution, and may lie far out.
        cuts = 1 / np.maximum(np.linalg.norm(white, axis=1) / (math.sqrt(n) + 2), 1)[:, None]
        steps, white = steps * cuts, white * cuts
        self.mean = self.mean + self._spreads * _times(weights, steps)
        rate = min(2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass), 0.5)
        quick = min(rate * (n + 2) / 3, 0.5) / max(1, self._condition - 1)
        growth = quick / 2 * _times(weights - faults, white**2)
        growth += self._growth(_times(weights, white), mass)
        self._spreads = self._spreads * np.exp(growth.clip(-1, 1))
        if self._root is not None:
            self._correlate(self._root, rate * _times(white.T * (weights - faults), white))
        self._spreads = self._spreads.clip(_LEAST_SPREAD, _MOST_SPREAD)

    def _correlate(self, root: Array, gradient: Array) -> None:
        """An exponential update, which keeps the variances positive however it shuns the bad."""
        values, axes = np.linalg.eigh(gradient)
        factor = root @ axes * np.exp(values.clip(-2, 2) / 2)
        deviations = np.linalg.norm(factor, axis=1)
        self._spreads, factor = self._spreads * deviations, factor / deviations[:, None]
        variances, axes = np.linalg.eigh(factor @ factor.T)
        lengths = np.sqrt(np.maximum(variances, _LEAST_VARIANCE * variances[-1]))
        self._root, self._inverse = axes * lengths @ axes.T, axes / lengths @ axes.T
        self._condition = float(lengths[-1] / lengths[0])

    def _growth(self, shift: Array, mass: float) -> float:
        """Longer steps while successive shifts agree, and shorter ones while they cancel."""
        n = len(shift)
        rate = (mass + 2) / (n + mass + 5)
        damping = 1 + rate + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)
        self._path = (1 - rate) * self._path + math.sqrt(rate * (2 - rate) * mass) * shift
        surplus = float((self._path**2).mean()) - 1
        return min(rate / damping * surplus / 2, 0.5)
