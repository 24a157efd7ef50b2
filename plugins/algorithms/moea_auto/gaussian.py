"""A normal distribution on the unit cube that learns each gene's spread, as in separable CMA-ES."""

import math

import numpy as np

from moeacore.parts import Array

_LEAST_SPREAD, _MOST_SPREAD = 1e-12, 0.3


class Gaussian:
    """Moves towards the better points of each generation."""

    def __init__(self, mean: Array, step: float) -> None:
        self.mean = mean
        self._spreads, self._path = np.full(len(mean), step), np.zeros(len(mean))

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        """Points that may lie outside the cube."""
        return self.mean + self._spreads * rng.standard_normal((count, len(self.mean)))

    def learn(self, ranked: Array) -> None:
        """Take in a generation that is sorted from best to worst."""
        n, size = len(self.mean), len(ranked)
        merits = math.log((size + 1) / 2) - np.log(np.arange(1, size + 1))
        weights, faults = merits.clip(0, None), merits.clip(None, 0)
        weights, faults = weights / weights.sum(), faults / faults.sum()
        mass = 1 / float((weights**2).sum())
        steps = (ranked - self.mean) / self._spreads
        self.mean = self.mean + self._spreads * (weights @ steps)
        rate = min(2 * (mass - 1.75 + 1 / mass) / ((n + 2) ** 2 + mass) * (n + 2) / 3, 0.5)
        growth = rate / 2 * ((weights - faults) @ steps**2) + self._growth(weights @ steps, mass)
        self._spreads = self._spreads * np.exp(growth.clip(-1, 1))
        self._spreads = self._spreads.clip(_LEAST_SPREAD, _MOST_SPREAD)

    def _growth(self, shift: Array, mass: float) -> float:
        """Longer steps while successive shifts agree, and shorter ones while they cancel."""
        n = len(shift)
        rate = (mass + 2) / (n + mass + 5)
        damping = 1 + rate + 2 * max(0, math.sqrt((mass - 1) / (n + 1)) - 1)
        self._path = (1 - rate) * self._path + math.sqrt(rate * (2 - rate) * mass) * shift
        surplus = float((self._path**2).mean()) - 1
        return min(rate / damping * surplus / 2, 0.5)
