"""Learns what each feature of a design adds to each output, from parents and their children."""

import numpy as np

from moea_auto.discrete.features import Features
from moeacore import geometry
from moeacore.parts import Array, Population

KEYS = 1 << 22
"""A state's key is the sum of random numbers of its features, modulo this (Zobrist hashing)."""
_REGIONS_PER_OBJECTIVE, _MOST_REGIONS = 3, 10
_MOST_NUMBERS = 400_000  # in one table
_MEMORY = 500  # results, for the record of errors
_NOISE = 0.3  # how far unexplained changes are put down to chance
_DRIFT = 1.0  # and how far to effects that have changed


class Effects:
    """Holds tables of effects, each the state of a Kalman filter without covariances.

    The first table learns from all results. Each other one learns from one region of the front,
    for problems in which a feature's effect depends on the rest of the design. An entry has the
    feature's effect on each output, its key, and the share of its variance that is left.
    """

    def __init__(
        self, features: Features, objectives: int, outputs: int, rng: np.random.Generator
    ) -> None:
        # Features share entries if there are too many, which blurs them but bounds the memory.
        self.features, self._size = features, min(features.size, _MOST_NUMBERS // (outputs + 2) - 1)
        regions = min(_REGIONS_PER_OBJECTIVE * objectives, _MOST_REGIONS)
        self._regions = geometry.simplex_points(regions, objectives)
        self._tables = np.zeros((1 + regions, self._size, outputs + 2))
        self._tables[..., -2], self._tables[..., -1] = rng.integers(0, KEYS, self._size), 1
        self.entries = self._tables.reshape(-1, outputs + 2)
        """The entries of all tables, one table after another."""
        self._squares, self._results = np.zeros((3, outputs)), 1e-9
        self._drift = np.zeros(1 + regions)
        self.errors = np.ones(2)
        """The share of recent changes that the first table, and the others, failed to predict."""

    @property
    def sizes(self) -> Array:
        """The typical effect of one feature on each output."""
        return np.sqrt(self._squares[2] / self._results)

    def starts(self, directions: Array) -> Array:
        """Where the table that has lately predicted best starts, for these weights of the goals."""
        return self._region(directions) * self._size * (self.errors[1] < self.errors[0])

    def look_up(self, starts: Array | int, features: Array) -> Array:
        """The entries of these features in the tables with these starts."""
        return self.entries.take(features % self._size + starts, axis=0)

    def learn(self, parents: Population, children: Array, changes: Array) -> None:
        """Take in how the outputs changed from parents to these genes; NaN where unknown."""
        rows, cells, signs = self._differences(parents.genes, children)
        if not len(rows):
            return
        count, regions = len(changes), self._region(parents.columns["direction"])
        # Each result is one equation for the first table, and one for that of its region.
        cells = np.append(cells, cells + self._size * regions[rows])
        rows, signs = np.append(rows, rows + count), np.tile(signs, 2)[:, None]
        predicted = _sums(rows, signs * self.entries[cells, :-2], 2 * count)
        misses = np.nan_to_num(np.tile(changes, (2, 1)) - predicted)
        widths = np.maximum(np.bincount(rows, minlength=2 * count), 1)
        self._note(np.vstack([misses, np.nan_to_num(changes)]), widths[:count])
        variances = self.entries[cells, -1]
        noise = (_NOISE * self.errors.clip(max=1).repeat(count) + 1e-4) * widths
        weights = 1 / ((np.bincount(rows, variances, 2 * count) + noise)[rows] - variances)
        cells, which = np.unique(cells, return_inverse=True)
        left = 1 / (1 / self.entries[cells, -1] + np.bincount(which, weights))
        steps = _sums(which, weights[:, None] * signs * misses[rows], len(cells)) * left[:, None]
        # Results that share features would each correct the same miss, and so overshoot.
        made = _sums(rows, signs * steps[which], 2 * count)
        damping = (made * misses).sum(axis=0) / np.maximum((made * made).sum(axis=0), 1e-300)
        self.entries[cells, :-2] += steps * damping.clip(0, 1)
        self.entries[cells, -1] = left
        self._forget(regions)

    def _region(self, directions: Array) -> Array:
        return 1 + geometry.squared_distances(directions, self._regions).argmin(axis=1)

    def _differences(self, before: Array, after: Array) -> tuple[Array, Array, Array]:
        """The row and the number of each feature that came (1) or went (-1)."""
        features, size = self.features, self._size
        old, new = (features.of(features.read(genes)) % size for genes in (before, after))
        rows, slots = np.nonzero(old != new)
        both = np.append(rows * size + new[rows, slots], rows * size + old[rows, slots])
        both, which = np.unique(both, return_inverse=True)
        signs = np.bincount(which, np.repeat([1.0, -1.0], len(rows)))
        rows, cells = np.divmod(both[signs != 0], size)
        return rows, cells, signs[signs != 0]

    def _note(self, misses: Array, widths: Array) -> None:
        """`misses` are those of the first table, of the regions' tables, and of having none."""
        kept = np.exp(-len(widths) / _MEMORY)
        squares = misses.reshape(3, len(widths), -1) ** 2 / widths[:, None]
        self._squares = kept * self._squares + squares.sum(axis=1)
        self._results = kept * self._results + len(widths)
        self.errors = (self._squares[:2] / (self._squares[2] + 1e-300)).clip(max=2).mean(axis=1)

    def _forget(self, regions: Array) -> None:
        """The more a table misses, the sooner it doubts what it knows."""
        results = np.bincount(regions, minlength=len(self._tables)) * self.errors[1]
        results[0] = len(regions) * self.errors[0]
        self._drift += _DRIFT * results / self._size
        for table in np.flatnonzero(self._drift > 0.01):  # smaller amounts are saved up
            variances = self._tables[table, :, -1]
            variances += (1 - variances) * min(self._drift[table], 1)
            self._drift[table] = 0


def _sums(groups: Array, rows: Array, count: int) -> Array:
    """The sum of the rows in each of `count` groups."""
    return np.column_stack([np.bincount(groups, column, count) for column in rows.T])
