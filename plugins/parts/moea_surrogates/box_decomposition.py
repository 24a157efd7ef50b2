"""Splits what a front leaves undominated into boxes, for expected hypervolume improvement."""

from __future__ import annotations

import functools
import math
import operator

import numpy as np

from moeacore.parts import Array

_MOST_BOXES = 1000
_FLOOR = -0.2  # where an open box is taken to end, when boxes are weighed against each other
_CELLS_AT_A_TIME = 8000  # so that the sides of all objectives stay in the processor's cache


class BoxDecomposition:
    """Covers the undominated region from `floor` to `reference` with boxes that do not overlap.

    The objectives are scaled to about [0, 1], and the floor may be minus infinity. With too many
    boxes a sample stands in for all, weighted so that the gain is right on average.
    """

    def __init__(
        self, front: Array, floor: Array, reference: Array, rng: np.random.Generator
    ) -> None:
        self._rng = rng
        self.low, self.high = floor[None].copy(), reference[None].copy()
        self.weights = np.ones(1)
        self._grids: list[tuple[Array, Array, Array]] = []
        for point in front[front[:, 0].argsort(kind="stable")]:  # in this order, few boxes arise
            self.exclude(point)

    def exclude(self, point: Array) -> None:
        """Remove what this point dominates."""
        is_hit = (self.high > point).all(axis=1)
        if not is_hit.any():
            return
        low, high = self.low[is_hit], self.high[is_hit]
        # Piece j is below the point in objective j, and not below it in any earlier one.
        rows, sides = np.nonzero(low < point)
        axes = np.arange(len(point))
        lows = np.where(axes < sides[:, None], np.maximum(low, point)[rows], low[rows])
        highs = np.where(axes == sides[:, None], point, high[rows])
        self.low = np.concatenate([self.low[~is_hit], lows])
        self.high = np.concatenate([self.high[~is_hit], highs])
        self.weights = np.concatenate([self.weights[~is_hit], self.weights[is_hit][rows]])
        self._grids = []
        if len(self.weights) > _MOST_BOXES:
            self._thin()

    def expected_gain(self, mean: Array, deviation: Array) -> Array:
        """The hypervolume that each row adds on average, if its objectives are normal."""
        count = len(self.weights)
        if not self._grids:
            for ends in np.concatenate([self.low, self.high]).T:
                levels, places = np.unique(ends, return_inverse=True)
                self._grids.append((levels.clip(-1e100), places[:count], places[count:]))
        reaches = []
        for (levels, _, _), centre, spread in zip(self._grids, mean.T, deviation.T, strict=True):
            reaches.append(_shortfall(levels[:, None] - centre, np.maximum(spread, 1e-12)))
        gain, step = np.zeros(len(mean)), max(_CELLS_AT_A_TIME // max(len(mean), 1), 1)
        for start in range(0, count, step):
            boxes, sides = slice(start, start + step), []
            for (_, lows, highs), reach in zip(self._grids, reaches, strict=True):
                sides.append(reach.take(highs[boxes], axis=0))
                sides[-1] -= reach.take(lows[boxes], axis=0)
            gain += self.weights[boxes] @ functools.reduce(operator.imul, sides)
        return np.maximum(gain, 0)

    def _thin(self) -> None:
        """Keep a priority sample of the boxes, and weight it to stand for the rest."""
        # What counts is the part of a box near the front, so a long side counts less than in full.
        sides = self.high - np.maximum(self.low, np.minimum(self.high, 0) + _FLOOR)
        sizes = self.weights * np.sqrt(sides.prod(axis=1))
        priorities = sizes / (1 - self._rng.random(len(sizes)))
        order = np.argsort(-priorities, kind="stable")
        count = _MOST_BOXES * 4 // 5
        kept, bar = order[:count], priorities[order[count]]
        self.low, self.high = self.low[kept], self.high[kept]
        self.weights = self.weights[kept] * np.maximum(bar / np.maximum(sizes[kept], 1e-300), 1)


def _shortfall(lead: Array, deviation: Array) -> Array:
    """The mean of max(0, X), where X is normal around `lead`."""
    from scipy.special import ndtr

    z = np.clip(lead / deviation, -35, 35)
    return lead * ndtr(z) * (z > -35) + deviation * np.exp(-0.5 * z * z) / math.sqrt(2 * math.pi)
