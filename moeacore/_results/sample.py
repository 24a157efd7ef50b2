"""This module keeps an even sample of a run's evaluations in bounded memory, for its reports."""

from __future__ import annotations

import contextlib
import copy
import marshal
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from moeacore._base.arrays import Array
from moeacore._problem.outputs import Outputs
from moeacore._problem.problem import Problem, goals_of, space_of
from moeacore._results.records import Records

_MOST_ROWS, _LEAST_ROWS, _MOST_CELLS, _MOST_BYTES_OF_EXTRAS = 3200, 16, 1 << 20, 2000


class Sample(NamedTuple):
    """A sample holds some of a run's evaluations, in the order in which they came.

    `f` are the objectives and `g` the constraints. They mean nothing in a row that failed.
    """

    x: dict[str, Any]
    """A column for each variable, as a vectorized function with names gets them."""
    f: Array
    g: Array
    violation: Array
    failures: dict[int, str]
    """Why each failed row failed, by its index."""
    weights: Array
    """How many evaluations each row stands for."""


class _Thinned:
    """This keeps an even selection from a stream of rows whose length is not known beforehand.

    It keeps all the first rows, called the head, and of the rest one in every `stride`. Whenever
    that would be more than `most`, the stride doubles and every second one is dropped.
    A row is never overwritten, so a copy of this object may share its arrays.
    """

    def __init__(self, most: int) -> None:
        self._most, self._head = most, most // 8
        self._stride, self._kept, self.seen = 1, 0, 0
        self._columns: list[Array] = []

    def offer(self, count: int) -> Array | slice | None:
        """Count so many new rows, and return those that the caller is to `keep`, if any."""
        first = self.seen - self._head
        self.seen += count
        if -first % self._stride >= count:
            return None
        while first + count > self._most * self._stride:
            self._halve()
        if first < 0 and self._stride > 1:  # this batch has rows of the head, and thinned ones
            return np.r_[:-first, -first : count : self._stride]
        return slice(-first % self._stride, None, self._stride)

    @property
    def has_columns(self) -> bool:
        return bool(self._columns)

    def keep(self, *columns: Array) -> None:
        """Add rows. After the first call, the last columns may be left out."""
        if not self._columns:
            self._columns = [self._buffer(column) for column in columns]
        rows = slice(self._kept, self._kept + len(columns[0]))
        for place, column in enumerate(columns):
            self._columns[place][rows] = column
        self._kept = rows.stop

    def _halve(self) -> None:
        self._stride *= 2
        if (head := self._head) < self._kept:
            columns, self._kept = self.columns(), head + (self._kept - head + 1) // 2
            self._columns = [self._buffer(column) for column in columns]
            for new, old in zip(self._columns, columns, strict=True):
                new[:head], new[head : self._kept] = old[:head], old[head::2]

    def _buffer(self, like: Array) -> Array:
        return np.empty((self._head + self._most, *like.shape[1:]), like.dtype)

    def columns(self) -> list[Array]:
        return [column[: self._kept] for column in self._columns]

    def weights(self) -> Array:
        return np.where(np.arange(self._kept) < self._head, 1, self._stride)

    def frozen(self) -> _Thinned:
        frozen = copy.copy(self)
        frozen._columns = self.columns()
        return frozen


class Sampler:
    """A sampler is given every evaluation of a run, and keeps a few thousand of them.

    It samples the failures separately, so that a rare kind of failure is not lost.
    """

    def __init__(self, problem: Problem) -> None:
        cells = space_of(problem).width + len(goals_of(problem).names)
        most = min(_MOST_ROWS, max(_LEAST_ROWS, _MOST_CELLS // cells))
        self._all, self._failed = _Thinned(most), _Thinned(most // 2)

    def add(self, x: Array, outputs: Outputs, reasons: Mapping[int, str]) -> None:
        """Offer designs with their outputs, and by row the reason of each that failed."""
        if reasons and (due := self._failed.offer(len(reasons))) is not None:
            failed = np.array(sorted(reasons))[due]
            headings = [reasons[row].partition("\n")[0][:200] for row in failed.tolist()]
            self._failed.keep(x[failed], failed + self._all.seen, np.array(headings, dtype=object))
        if (rows := self._all.offer(len(x))) is None:
            return
        values = outputs.values[rows]
        if not outputs.extras and self._all.has_columns:  # which are None until they are set
            self._all.keep(x[rows], values)
            return
        extras = np.empty(len(values), dtype=object)
        for place, extra in outputs.take(np.arange(len(x))[rows]).extras.items():
            extras[place] = False  # unless it is small, since memory must stay bounded
            with contextlib.suppress(ValueError):  # only plain values can be measured
                extras[place] = len(marshal.dumps(extra)) <= _MOST_BYTES_OF_EXTRAS and extra
        self._all.keep(x[rows], values, extras)

    def columns(self) -> list[Array]:
        """Return the kept rows' designs, values and extra outputs; nothing before the first."""
        return self._all.columns()

    def records(self) -> Records:
        """Return the kept rows that have all their outputs. Their ids are only their places."""
        x, values, extras = self._all.columns()
        outputs = Outputs(values, {row: extra for row, extra in enumerate(extras) if extra})
        return Records(np.arange(len(x)), x, outputs).take(np.flatnonzero(extras != False))  # noqa: E712

    def frozen(self) -> Sampler:
        """Return a copy that later evaluations do not change."""
        frozen = copy.copy(self)
        frozen._all, frozen._failed = self._all.frozen(), self._failed.frozen()
        return frozen

    def feasible(self, problem: Problem) -> tuple[Array, Array]:
        """Return the feasible rows' minimised objectives, and their places in the run, from 1."""
        goals = goals_of(problem)
        _, values = self._all.columns()[:2] or np.zeros((2, 0, len(goals.names)))
        weights, rows = self._all.weights(), np.flatnonzero(np.isfinite(values).all(axis=1))
        rows = rows[goals.violation(values[rows]) == 0]
        return goals.minimised(values[rows]), (weights.cumsum() - weights + 1)[rows]

    def sample(self, problem: Problem) -> Sample:
        """Return the kept successes and failures together, in the order in which they came."""
        space, goals = space_of(problem), goals_of(problem)
        nothing = [np.zeros((0, space.width)), np.zeros((0, len(goals.names)))]
        x, values = self._all.columns()[:2] or nothing
        weights, is_good = self._all.weights(), np.isfinite(values).all(axis=1)
        order = (weights.cumsum() - weights)[is_good]
        x, values, weights = x[is_good], values[is_good], weights[is_good]
        reasons = [None] * len(order)
        if failed := self._failed.columns():
            designs, when, why = failed
            order, x = np.concatenate([order, when]), np.vstack([x, designs])
            values = np.vstack([values, np.full((len(when), values.shape[1]), np.nan)])
            weights = np.concatenate([weights, self._failed.weights()])
            reasons += why.tolist()
        rows = order.argsort(kind="stable")
        failures = {new: why for new, old in enumerate(rows.tolist()) if (why := reasons[old])}
        f, g = np.hsplit(values[rows], [len(goals.signs)])
        violation = goals.violation(values[rows])
        return Sample(space.columns(x[rows]), f, g, violation, failures, weights[rows])
