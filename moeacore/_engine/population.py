"""Holds designs before and after their evaluation, as arrays with a row for each."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from moeacore import pareto
from moeacore._base.arrays import Array

T = TypeVar("T")
_ARRAYS = operator.attrgetter("genes", "f", "violation", "ids")


@attrs.define(eq=False)
class Offspring:
    """Holds genes to be evaluated, with per-row columns that come back on the population."""

    genes: Array
    columns: Mapping[str, Array] = attrs.Factory(dict)

    def take(self, rows: Array | slice) -> Offspring:
        """The rows at these indices, with their columns."""
        return Offspring(self.genes[rows], {n: c[rows] for n, c in self.columns.items()})

    def join(self, *others: Offspring) -> Offspring:
        """These rows followed by those of others that have the same columns."""
        parts = (self, *others)
        columns = {name: np.concatenate([p.columns[name] for p in parts]) for name in self.columns}
        return Offspring(np.concatenate([part.genes for part in parts]), columns)


class Population:
    """Holds evaluated rows: `genes`, minimised objectives `f`, `violation`, `ids` and `columns`.

    `f` is always finite. A failed row has infinite violation and stand-in objectives. Treat a
    population as read-only; make new ones with `take`, `join` and `with_columns`, which also carry
    along what the result needs to know about each row.
    """

    __slots__ = ("_cache", "_ranks", "columns", "f", "genes", "ids", "violation")

    def __init__(
        self,
        genes: Array,
        f: Array,
        violation: Array | None = None,
        ids: Array | None = None,
        columns: Mapping[str, Array] | None = None,
    ) -> None:
        self.genes = genes
        self.f = f
        self.violation: Array = np.zeros(len(f)) if violation is None else violation
        self.ids: Array = np.full(len(f), -1) if ids is None else ids
        self.columns: Mapping[str, Array] = columns or {}
        self._ranks: Array | None = None
        self._cache: dict[Hashable, Any] = {}

    def __len__(self) -> int:
        return len(self.f)

    def __repr__(self) -> str:
        return f"<Population with genes {self.genes.shape} and objectives {self.f.shape}>"

    @property
    def ranks(self) -> Array:
        """Each row's front under constraint-domination, from 0."""
        if self._ranks is None:
            self._ranks = pareto.ranks(self.f, self.violation)
        return self._ranks

    @property
    def crowding(self) -> Array:
        """Each row's crowding distance within its front."""
        return self.cached("crowding", lambda: pareto.crowding(self.f, self.ranks))

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, worked out once for this population and shared between parts."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def take(self, rows: Array | Sequence[int]) -> Population:
        """The rows at these indices, or where this mask is true."""
        rows = np.asarray(rows)
        if rows.dtype != np.intp:
            rows = rows.nonzero()[0] if rows.dtype == bool else rows.astype(np.intp)
        return Population(
            self.genes.take(rows, axis=0),
            self.f.take(rows, axis=0),
            self.violation[rows],
            self.ids[rows],
            {name: column.take(rows, axis=0) for name, column in self.columns.items()},
        )

    def join(self, *others: Population) -> Population:
        """These rows followed by the others'. A column that some lack is NaN or None there."""
        parts = (self, *others)
        genes, f, violation, ids = map(np.concatenate, zip(*map(_ARRAYS, parts), strict=True))
        columns = {}
        for part in parts:
            for name, example in part.columns.items():
                if name not in columns:
                    columns[name] = np.concatenate([p._column_like(name, example) for p in parts])
        return Population(genes, f, violation, ids, columns)

    def with_columns(self, **columns: Array) -> Population:
        """The same rows with these columns added or replaced."""
        columns = {**self.columns, **columns}
        changed = Population(self.genes, self.f, self.violation, self.ids, columns)
        changed._cache, changed._ranks = self._cache, self._ranks
        return changed

    def inherited(self, names: Sequence[str], rng: np.random.Generator) -> Array:
        """Named columns side by side. A row that has none yet draws its values from [0, 1)."""
        missing = np.full(len(self), np.nan)
        values = np.column_stack([self.columns.get(name, missing) for name in names])
        is_missing = np.isnan(values)
        values[is_missing] = rng.random(np.count_nonzero(is_missing))
        return values

    def front(self) -> Population:
        """The rows that no other row dominates."""
        return self.take(in_front(self))

    def _column_like(self, name: str, example: Array) -> Array:
        if name in self.columns:
            return self.columns[name]
        blank = np.empty((len(self), *example.shape[1:]), np.promote_types(example.dtype, float))
        blank.fill(None if example.dtype == object else np.nan)
        return blank

    def _survivors(self, rows: Array) -> Population:
        """`take` for distinct rows. Ranks still hold if only the last front was thinned."""
        survivors = self.take(rows)
        if self._ranks is not None and len(rows):
            ranks = self.ranks.take(rows)
            last = ranks[ranks.argmax()]
            if not last or np.count_nonzero(ranks < last) == np.count_nonzero(self.ranks < last):
                survivors._ranks = ranks
        return survivors


def in_front(population: Population) -> Array:
    """A mask of the rows that no other row dominates."""
    if population._ranks is not None:
        return population._ranks == 0
    return pareto.nondominated(population.f, population.violation)
