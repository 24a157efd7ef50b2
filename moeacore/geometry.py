"""Measures distances, scales points and spreads them evenly, in blocks of bounded memory."""

import functools
import itertools
import math
from collections.abc import Iterator

import numpy as np

from moeacore._base.arrays import Array

__all__ = [
    "Gaps",
    "distances",
    "extreme_rows",
    "farthest_points",
    "latin_hypercube",
    "nearest_distances",
    "nearest_rows",
    "normalise",
    "row_blocks",
    "shrunk",
    "simplex_points",
    "squared_distances",
]

_BLOCK_CELLS = 1 << 20
_CACHED_CELLS = 1 << 14


def row_blocks(rows: int, columns: int) -> Iterator[slice]:
    """Slices of `rows` so short that a matrix of one slice by `columns` stays small."""
    step = max(1, _BLOCK_CELLS // max(columns, 1))
    return (slice(start, min(start + step, rows)) for start in range(0, rows, step))


def normalise(points: Array, by: Array | None = None) -> Array:
    """`points` scaled so that `by` (by default they themselves) spans [0, 1] in each column.

    A constant column is only shifted to 0.
    """
    by = points if by is None else by
    if not len(by):
        return points.astype(float)
    low = by.min(axis=0) * 0.5  # halved so that no difference overflows
    span = by.max(axis=0) * 0.5 - low
    return (points * 0.5 - low) / np.where(span > 0, span, 0.5)


def shrunk(points: Array) -> Array:
    """`points`, scaled down by a power of two if their squared distances would overflow."""
    largest = np.abs(points).max(initial=0)
    return np.ldexp(points, -int(np.frexp(largest)[1])) if largest > 1e150 else points


def squared_distances(points: Array, others: Array) -> Array:
    """The matrix of squared Euclidean distances, summed term by term so that ties stay ties."""
    total = np.empty((len(points), len(others)))
    # [a, 1] @ [1, -b] is exactly a - b, and several times faster than broadcasting.
    left = np.ones((points.shape[1], len(points), 2))
    right = np.ones((points.shape[1], 2, len(others)))
    left[:, :, 0], right[:, 1] = points.T, -others.T
    # Pieces that stay in the processor's cache are several times faster than the whole.
    step = max(1, _CACHED_CELLS // max(len(others), 1))
    with np.errstate(over="ignore"):
        for start in range(0, len(points), step):
            rows, piece = left[:, start : start + step], total[start : start + step]
            np.square(np.matmul(rows[0], right[0], out=piece), out=piece)
            for column in range(1, len(left)):
                difference = rows[column] @ right[column]
                piece += np.square(difference, out=difference)
    return total


def distances(points: Array, others: Array) -> Array:
    """The matrix of Euclidean distances."""
    if points.shape[1] <= 16 or not len(others):
        return np.sqrt(squared_distances(points, others))
    # With many columns a matrix product is far faster. Its rounding noise is cut to zero.
    centre = others.mean(axis=0)
    points, others = points - centre, others - centre
    norms = (points * points).sum(axis=1)[:, None] + (others * others).sum(axis=1)
    squares = norms - 2 * points @ others.T
    return np.sqrt(np.where(squares > 1e-14 * norms, squares, 0.0))


def nearest_distances(points: Array, others: Array) -> Array:
    """The distance from each of `points` to the nearest of `others`."""
    nearest = np.empty(len(points))
    for rows in row_blocks(len(points), len(others)):
        nearest[rows] = squared_distances(points[rows], others).min(axis=1, initial=np.inf)
    return np.sqrt(nearest)


def nearest_rows(points: Array, others: Array, count: int) -> Array:
    """For each of `points`, the indices of the `count` nearest of `others`, the nearest first."""
    rows = np.empty((len(points), count), dtype=np.intp)
    for block in row_blocks(len(points), len(others)):
        order = squared_distances(points[block], others).argsort(axis=1, kind="stable")
        rows[block] = order[:, :count]
    return rows


class Gaps:
    """Tracks each point's distance to a growing choice of the points, to pick well-spread ones.

    A chosen point has the gap -inf. A point with c chosen copies has -(c - 1) sqrt(M), so among
    points in the unit cube, those with fewer chosen copies always have the larger gap.
    """

    def __init__(self, points: Array) -> None:
        self._columns = np.ascontiguousarray(points.T)
        self.values = np.full(len(points), np.inf)
        """Each point's gap."""
        self.chosen: list[int] = []
        """The rows that were chosen, in order."""

    def choose(self, row: int) -> None:
        """Add the point at `row` to the choice."""
        offsets = self._columns - self._columns[:, row, None]
        offsets *= offsets
        away = np.sqrt(np.add.reduce(offsets))
        if self.values[row] <= 0:
            self.values[away == 0] -= math.sqrt(len(offsets))
        np.minimum(self.values, away, out=self.values)
        self.values[row] = -np.inf
        self.chosen.append(row)


def farthest_points(points: Array, count: int, start: Array) -> Array:
    """`count` rows: those of `start`, then again and again the one farthest from all so far."""
    gaps = Gaps(points)
    for row in list(dict.fromkeys(np.asarray(start).tolist()))[:count]:
        gaps.choose(row)
    while len(gaps.chosen) < min(count, len(points)):
        gaps.choose(int(gaps.values.argmax()))
    return np.array(gaps.chosen, dtype=np.intp)


def extreme_rows(points: Array, preference: Array) -> Array:
    """The rows with each column's least value, then with each one's greatest, each only once.

    Of several rows with that value, the one with the highest `preference` is taken.
    """
    order = (-preference).argsort(kind="stable")
    rows = order[np.concatenate([points[order].argmin(axis=0), points[order].argmax(axis=0)])]
    return np.array(list(dict.fromkeys(rows.tolist())), dtype=np.intp)


@functools.lru_cache(maxsize=16)
def simplex_points(count: int, dimensions: int) -> Array:
    """Exactly `count` well-spread, read-only rows that are non-negative and sum to 1.

    They are Das and Dennis's lattice where one has that size. Otherwise the largest lattice
    that fits is filled up at its widest gaps.
    """
    if dimensions == 1 or count == 1:
        points = np.full((count, dimensions), 1 / dimensions)
    elif count <= dimensions:
        points = np.eye(dimensions)[:count]
    else:
        steps = 1
        while math.comb(steps + dimensions, steps + 1) <= count:
            steps += 1
        points = _lattice(steps, dimensions)
        if len(points) < count:
            points = _filled(points, count)
    points.flags.writeable = False
    return points


def _lattice(steps: int, dimensions: int) -> Array:
    """Das and Dennis's points: all whose coordinates are multiples of 1 / `steps` and sum to 1."""
    places = steps + dimensions - 1
    bars = np.array(list(itertools.combinations(range(places), dimensions - 1)))
    return (np.diff(bars, axis=1, prepend=-1, append=places) - 1) / steps


def _filled(lattice: Array, count: int) -> Array:
    """The lattice with points added at its widest gaps, until there are `count`."""
    dimensions = lattice.shape[1]
    # A fixed stream: the points are a constant of the method, not a matter of chance.
    spare = np.random.default_rng(0).dirichlet(np.ones(dimensions), max(2 * count, 2000))
    if count > 5000:
        return np.vstack([lattice, spare[: count - len(lattice)]])
    pool = np.vstack([lattice, spare])
    return pool[farthest_points(pool, count, np.arange(len(lattice)))]


def latin_hypercube(count: int, dimensions: int, rng: np.random.Generator) -> Array:
    """Points of the unit cube that leave no `count`-th of any axis empty."""
    strata, offsets = rng.random((2, count, dimensions))
    return (strata.argsort(axis=0) + offsets) / count
