"""Moves the real cells of designs onto the constraints, by Gauss-Newton and Broyden steps."""

import numpy as np

from moea_equalities.linear import nearest_moves, times
from moea_equalities.system import System, sizes
from moeacore.parts import Array

_MOST_STEPS = 60
_SHORTEST = 1e-3  # the least share of a step that is tried
_MOST_ERROR = 0.05  # of the predicted change, for slopes that were borrowed from another design
_FAR = 0.02  # of a range: a shorter move onto a curved constraint is nearly straight anyway
# Curved constraints that say the same disagree a little once they are linearised.
_DAMPING = 1e-2
_MOST_SLIDES, _LEAST_GAIN = 3, 0.01


class Newton:
    """Designs on their way to the constraints. Each step is the shortest by a linear model.

    They begin with the `slopes` given, which do for all designs if the constraints are linear. A
    design has its own measured only when those predict badly, and Broyden's update keeps them good.
    """

    def __init__(
        self, system: System, x: Array, values: Array, is_free: Array, slopes: Array
    ) -> None:
        self._system, self._cells, self._is_free = system, system.cells, is_free
        self.x, self.values, self._slopes = x.copy(), values.copy(), slopes * is_free[:, None]
        self._is_borrowed = np.ones(len(x), dtype=bool)
        self._is_fresh, self._is_curved = ~self._is_borrowed, ~self._is_borrowed
        self._shares = np.ones(len(x))

    def solve(self) -> None:
        """Step until each design meets the constraints, or comes no nearer."""
        rows = np.flatnonzero(self._is_free.any(axis=1))
        for _ in range(_MOST_STEPS):
            rows = rows[~self._system.is_solved(self.values[rows], self._slopes[rows])]
            if not len(rows):
                return
            rows = self._step(rows)

    def slide(self, origins: Array) -> None:
        """Move solved designs along curved constraints, while that brings them nearer `origins`."""
        system, cells = self._system, self._cells
        rows = np.flatnonzero(self._is_curved & system.is_met(self.values))
        shares = np.ones(len(origins))
        for _ in range(_MOST_SLIDES):
            back = cells.points(origins[rows]) - cells.points(self.x[rows])
            is_far = (distances := np.linalg.norm(back, axis=1)) > _FAR
            if not len(rows := rows[is_far]):
                return
            self._measure_slopes(rows[~self._is_fresh[rows]])
            back, distances = back[is_far], distances[is_far]
            moves = self._moves(rows, back)[0]
            pays = np.linalg.norm(back - moves, axis=1) < (1 - _LEAST_GAIN) * distances
            if not len(rows := rows[pays]):
                return
            x = cells.moved(self.x[rows], moves[pays] * shares[rows, None])
            slid = Newton(system, x, system.measure(x), self._is_free[rows], self._slopes[rows])
            slid._is_borrowed[:], slid._is_curved[:] = False, True
            slid.solve()
            left = np.linalg.norm(cells.points(origins[rows]) - cells.points(slid.x), axis=1)
            is_better = (left < distances[pays]) & system.is_solved(slid.values, slid._slopes)
            is_better &= ~_has_failed(self.values[rows], slid.values)
            better = rows[is_better]
            self.x[better], self.values[better] = slid.x[is_better], slid.values[is_better]
            self._is_fresh[better] = False
            shares[rows[~is_better]] /= 3

    def _step(self, rows: Array) -> Array:
        """Try one step for each of these designs, and give those that may still get further."""
        moves, is_promising = self._moves(rows, np.zeros(self._is_free[rows].shape))
        is_fresh = self._is_fresh[rows]
        left = np.ones(len(rows))
        if is_promising.any():
            tried = rows[is_promising]
            left[is_promising] = self._try(tried, moves[is_promising] * self._shares[tried, None])
        has_moved = left < 1
        shares = np.where(has_moved, 2, np.where(is_fresh, 0.25, 1)) * self._shares[rows]
        self._shares[rows] = np.minimum(shares, 1)
        goes_on = ~is_fresh | (is_promising & (shares > _SHORTEST) & (~has_moved | (left < 0.999)))
        self._is_fresh[rows[has_moved]] = False
        self._measure_slopes(rows[goes_on & (left > 0.5) & ~self._is_fresh[rows]])
        return rows[goes_on]

    def _moves(self, rows: Array, wanted: Array) -> tuple[Array, Array]:
        """The moves nearest to those `wanted`, and whether the model expects each to help."""
        linear = self._system.linear(self.values[rows], self._slopes[rows])
        points, is_free = self._cells.points(self.x[rows]), self._is_free[rows]
        missed = linear.misses(0 * points)
        damping = _DAMPING * np.minimum(missed, 1) ** 2 * self._is_curved[rows]
        moves = nearest_moves(linear, wanted, -points * is_free, (1 - points) * is_free, damping)
        return moves, linear.misses(moves) < 0.999 * missed

    def _try(self, rows: Array, moves: Array) -> Array:
        """Keep the moves that help. Gives the share of each design's excess that is left."""
        system, cells = self._system, self._cells
        before, slopes = self.values[rows], self._slopes[rows]
        x = cells.moved(self.x[rows], moves)
        values, moves = system.measure(x), cells.points(x) - cells.points(self.x[rows])
        errors = np.nan_to_num(values - before - times(slopes, moves))
        size, length = sizes(slopes), np.linalg.norm(moves, axis=1)
        size[size == 0] = np.inf
        excesses = system.excess(before), system.excess(values)
        left = sizes(excesses[1] / size) / np.maximum(sizes(excesses[0] / size), 1e-300)
        # An inequality that is met before and after has no bearing on the move.
        error = sizes(np.where(excesses[0] + excesses[1] > 0, errors, 0) / size)
        is_misled = self._is_borrowed[rows] & (error > _MOST_ERROR * length) & (length > 1e-9)
        left[is_misled | _has_failed(before, values) | (length == 0)] = 1
        kept = left < 1
        self._is_curved[rows] |= (error > 1e-4 * length) & (length > 1e-6) & ~is_misled
        self.x[rows[kept]], self.values[rows[kept]] = x[kept], values[kept]
        learns = kept & (length > 1e-9)  # the change over a shorter move is mostly rounding
        direction = moves[learns] / length[learns, None] ** 2
        self._slopes[rows[learns]] += errors[learns, :, None] * direction[:, None]
        return left

    def _measure_slopes(self, rows: Array) -> None:
        if len(rows):
            slopes = self._system.slopes(self.x[rows], self.values[rows], self._is_free[rows])
            self._slopes[rows], self._is_fresh[rows], self._is_borrowed[rows] = slopes, True, False


def _has_failed(before: Array, after: Array) -> Array:
    """Whether the precheck no longer gives a value that it gave."""
    return (np.isnan(after) & ~np.isnan(before)).sum(axis=1) > 0
