"""SPEA2's archive truncation."""

import attrs
import numpy as np

from moea_spea2.fitness import SCALED_HELP, fitness
from moeacore import geometry
from moeacore.parts import Array, Population, Run, Truncation, flag

_LARGEST_MATRIX = 2000


@attrs.frozen
class NearestNeighbour(Truncation):
    """SPEA2's: drops the row nearest to another, again and again; farther neighbours break ties.

    If too few rows are non-dominated, the fittest of the others fill up.
    """

    is_steady = True

    aliases = ("nearest_neighbor",)

    scaled: bool = flag(False, SCALED_HELP)

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        front = np.flatnonzero(population.ranks == 0)
        if len(front) <= size:
            return fitness(population, scaled=self.scaled).argsort(kind="stable")[:size]
        points = population.f[front]
        return front[thin(geometry.normalise(points) if self.scaled else points, size)]


def thin(points: Array, size: int) -> Array:
    """The rows that remain. Of rows with wholly equal distances, the first goes."""
    rows, groups = _without_surplus_repeats(points, size)
    neighbours = _Neighbours(geometry.shrunk(points[rows]))
    for _ in range(len(rows) - size):
        closest = neighbours.closest()
        if len(closest) > 2:  # repeats have equal distances, so one can stand for all
            closest = np.sort(closest[np.unique(groups[closest], return_index=True)[1]])
        neighbours.remove(neighbours.most_crowded(closest))
    return rows[neighbours.removed == 0]


def _without_surplus_repeats(points: Array, size: int) -> tuple[Array, Array]:
    """The rows left after the removals whose order cannot matter, and which of them are equal.

    The most repeated point always loses a copy first, so all points are cut to the same
    number of copies for as long as that leaves enough rows.
    """
    order = np.lexsort(points.T)
    is_new = np.ones(len(points), dtype=bool)
    is_new[1:] = (points[order[1:]] != points[order[:-1]]).any(axis=1)
    groups, later_copies = np.empty_like(order), np.empty_like(order)
    groups[order] = labels = is_new.cumsum() - 1
    later_copies[order] = np.bincount(labels).cumsum()[labels] - 1 - np.arange(len(points))
    rows = np.flatnonzero(later_copies <= np.bincount(later_copies).cumsum().searchsorted(size))
    return rows, groups[rows]


class _Neighbours:
    """Each point's nearest neighbour. A removal repairs only the rows that pointed at it."""

    def __init__(self, points: Array) -> None:
        size = len(points)
        self._points = points
        self.removed = np.zeros(size)  # infinite where removed, to be added to distances
        self._matrix: Array | None = None
        if size <= _LARGEST_MATRIX:
            self._matrix = self._squares(np.arange(size))
        self._gap, self._nearest = np.empty(size), np.empty(size, dtype=np.intp)
        for rows in geometry.row_blocks(size, size):
            squares = self._squares(np.arange(size)[rows])
            self._nearest[rows], self._gap[rows] = squares.argmin(axis=1), squares.min(axis=1)

    def closest(self) -> Array:
        return (self._gap == self._gap[self._gap.argmin()]).nonzero()[0]

    def most_crowded(self, rows: Array) -> int:
        """The row whose sorted distances come first in dictionary order."""
        if len(rows) == 2:  # the usual case: two points that are each other's nearest
            squares = self._squares(rows)
            squares.sort(axis=1)
            place = (squares[0] != squares[1]).argmax()
            return rows[int(squares[1, place] < squares[0, place])]
        best = (b"\xff", 0)
        for block in geometry.row_blocks(len(rows), len(self._points)):
            squares = self._squares(rows[block])
            squares.sort(axis=1)
            # As big-endian bytes, non-negative doubles compare just as their values do.
            keys = [row.tobytes() for row in squares.astype(">f8")]
            best = min(best, *zip(keys, rows[block].tolist(), strict=True))
        return best[1]

    def remove(self, row: int) -> None:
        self.removed[row] = self._gap[row] = np.inf
        self._nearest[row] = -1
        if (matrix := self._matrix) is not None:
            matrix[:, row] = np.inf
        for orphan in (self._nearest == row).nonzero()[0].tolist():
            squares = matrix[orphan] if matrix is not None else self._squares(np.array([orphan]))[0]
            self._nearest[orphan] = nearest = squares.argmin()
            self._gap[orphan] = squares[nearest]

    def _squares(self, rows: Array) -> Array:
        if self._matrix is not None:
            return self._matrix.take(rows, axis=0)
        squares = geometry.squared_distances(self._points[rows], self._points) + self.removed
        squares[np.arange(len(rows)), rows] = np.inf
        return squares
