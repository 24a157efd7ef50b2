"""Sees a precheck's constraints as functions of the movable cells, and linearises them."""

from collections.abc import Callable

import numpy as np

from moea_equalities.cells import Cells
from moea_equalities.linear import Linear, beyond
from moeacore.parts import Array

_PROBE = 1e-5  # of a range: long enough for a precheck that works in single precision
_TIGHTNESS = 1e-6  # of the tolerance
_ROUNDING = 1e-14  # of a range: a shorter move is lost in the arithmetic
_MARGIN = 1e-8  # of a range, by which a move aims to be inside an inequality
_MOST_INEQUALITIES = 24  # in one linear model; a later one takes in those that it then breaks


class System:
    """The constraints, element by element. `limits` has two equal ends for an equality."""

    def __init__(
        self, cells: Cells, measure: Callable[[Array], Array], limits: Array, tolerance: float
    ) -> None:
        self.cells, self.measure = cells, measure
        self._low, self._high = limits.T
        self._is_equality = self._low >= self._high
        self._tolerances = tolerance * self._is_equality

    def excess(self, values: Array) -> Array:
        """How far each value is from its target or beyond its limits; 0 if it is not known."""
        return np.fmax(beyond(values, self._low, self._high), 0)

    def is_met(self, values: Array) -> Array:
        """Whether each design meets all the constraints, the equalities within the tolerance."""
        return (self.excess(values) <= self._tolerances).all(axis=1)

    def is_solved(self, values: Array, slopes: Array | None = None) -> Array:
        """Whether each design is far inside the tolerance, or as far as the arithmetic allows."""
        rounding = 0.0 if slopes is None else _ROUNDING * sizes(slopes)
        attainable = np.minimum(rounding, self._tolerances)
        aims = np.maximum(_TIGHTNESS * self._tolerances, attainable)
        return (self.excess(values) <= aims).all(axis=1)

    def slopes(self, x: Array, values: Array, is_free: Array) -> Array:
        """Each design's Jacobian by forward differences, in which a stepped cell takes one step."""
        cells, (rows, places) = self.cells, is_free.nonzero()
        points, each = cells.points(x), np.arange(len(rows))
        lengths = np.where(cells.is_stepped, cells.steps, _PROBE)[places]
        lengths[points[rows, places] + lengths > 1 + 1e-12] *= -1
        moves = np.zeros((len(rows), points.shape[1]))
        moves[each, places] = lengths
        probes = cells.moved(x[rows], moves)
        changes = np.zeros((*points.shape, values.shape[1]))
        changes[rows, places] = np.nan_to_num(
            (self.measure(probes) - values[rows]) / lengths[:, None]
        )
        if cells.are_coupled:  # a probe then moves several cells, so the slopes are fitted
            taken = np.zeros((*points.shape, points.shape[1]))
            taken[rows, places] = (cells.points(probes) - points[rows]) / lengths[:, None]
            changes = np.linalg.pinv(taken, 1e-6) @ changes
        return changes.transpose(0, 2, 1)

    def linear(self, values: Array, slopes: Array, *, is_tolerant: bool = False) -> Linear:
        """What the constraints demand of a move, each in units of its own slope.

        It aims at the equalities' targets, or if `is_tolerant` anywhere within their tolerance.
        """
        size = sizes(slopes)
        is_idle = (size == 0) | np.isnan(values)
        size[is_idle] = np.inf
        known, spare = np.nan_to_num(values), self._tolerances * 0.99 * is_tolerant
        with np.errstate(invalid="ignore", over="ignore"):
            low, high = (self._low - spare - known) / size, (self._high + spare - known) / size
        low[is_idle] = high[is_idle] = 0
        # No move within the cube is longer than its diagonal.
        reach = 10 * np.sqrt(slopes.shape[2])
        low, high = low.clip(-1e5, reach), high.clip(-reach, 1e5)
        margin = -1e-10 if is_tolerant else np.minimum(_MARGIN, (high - low) / 2)
        low, high = low + margin, high - margin
        high = high if is_tolerant else np.where(self._is_equality, low, high)
        room = np.where(is_idle, np.inf, np.minimum(-low, high))
        room[:, self._is_equality] = -np.inf
        count = int(self._is_equality.sum()) + _MOST_INEQUALITIES
        count = min(count, int(np.count_nonzero(room < np.inf, axis=1).max()))
        kept = np.arange(len(room))[:, None], room.argsort(axis=1, kind="stable")[:, :count]
        sums = self.cells.sums / np.maximum(sizes(self.cells.sums), 1e-300)[:, None]
        unchanged = np.zeros((len(room), len(sums)))
        return Linear(
            np.hstack([(slopes / size[..., None])[kept], np.tile(sums, (len(room), 1, 1))]),
            np.hstack([low[kept], unchanged]),
            np.hstack([high[kept], unchanged]),
        )


def sizes(slopes: Array) -> Array:
    """The length of each constraint's gradient."""
    largest = np.abs(slopes).max(axis=-1, initial=1e-300)  # so that no square overflows
    return largest * np.linalg.norm(slopes / largest[..., None], axis=-1)
