"""Holds designs before and after their evaluation, as arrays with a row for each."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, TypeVar

import attrs
import numpy as np

from moeacore import pareto
from moeacore._base.arrays import Array, all_zero
from moeacore._base.errors import PartError, brief
from moeacore._problem.goals import Goals
from moeacore._problem.outputs import Outputs

T = TypeVar("T")
_ARRAYS = operator.attrgetter("genes", "f", "violation", "ids")
_INDEX = np.dtype(np.intp)
CONSTRAINTS_COLUMN = "_constraints"
_EXTRAS_COLUMN = "_extras"
# What the evaluation gave, in rows that are judged otherwise. It is NaN in the other rows.
_TRUE_F, _TRUE_VIOLATION = "_true_f", "_true_violation"
_RESULT_COLUMNS = frozenset((CONSTRAINTS_COLUMN, _EXTRAS_COLUMN, _TRUE_F, _TRUE_VIOLATION))


@attrs.define(eq=False)
class Offspring:
    """Holds genes to be evaluated, with per-row columns that come back on the population."""

    genes: Array
    columns: Mapping[str, Array] = attrs.Factory(dict)

    def take(self, rows: Array | slice) -> Offspring:
        """The rows at these indices, with their columns."""
        columns = {n: c[rows] for n, c in self.columns.items()} if self.columns else {}
        return Offspring(self.genes[rows], columns)

    def join(self, *others: Offspring) -> Offspring:
        """These rows followed by the others'. A column that some lack is NaN or None there."""
        parts = (Population(p.genes, p.genes[:, :0], columns=p.columns) for p in (self, *others))
        rows = Population.join(*parts)
        return Offspring(rows.genes, rows.columns)


class Population:
    """Holds evaluated rows: `genes`, minimised objectives `f`, `violation`, `ids` and `columns`.

    `f` is always finite. A failed row has infinite violation and stand-in objectives. Treat a
    population as read-only; make new ones with `take`, `join` and the `with_` methods, which carry
    along what the result needs to know about each row.
    """

    __slots__ = ("_cache", "_goals", "_ranks", "columns", "f", "genes", "ids", "violation")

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
        self._goals: Goals | None = None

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

    @property
    def constraints(self) -> Array:
        """Each rule's signed excess, by row and in the user's units: up to 0 where it is met.

        A constraint with two rules has two columns, and an array counts by its worst element.
        A row that a precheck rejected has what that gave. What is not known is NaN.
        """
        if (goals := self._known_goals()) is None:
            return np.zeros((len(self), 0))
        least, greatest = (constraint_values(self, len(goals.constraints)) for _ in range(2))
        for column, (name, rules) in enumerate(goals.constraints.items()):
            # With several rules, each may have another worst element.
            for row, extra in extras_of(self).items() if isinstance(rules, list) else ():
                if np.size(array := extra.get(name, ())) and not np.isnan(least[row, column]):
                    least[row, column], greatest[row, column] = np.min(array), np.max(array)
        return np.maximum(goals.rule_excess(least), goals.rule_excess(greatest))

    @property
    def residuals(self) -> Array:
        """For each rule with '==', the value less the one demanded; otherwise as `constraints`."""
        if (goals := self._known_goals()) is None:
            return np.zeros((len(self), 0))
        return goals.residuals(constraint_values(self, len(goals.constraints)))

    def cached(self, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, worked out once for this population and shared between parts."""
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]

    def take(self, rows: Array | Sequence[int]) -> Population:
        """The rows at these indices, or where this mask is true."""
        rows = np.asarray(rows)
        if rows.dtype != _INDEX:
            rows = rows.nonzero()[0] if rows.dtype == bool else rows.astype(np.intp)
        taken = Population(
            self.genes.take(rows, 0),
            self.f.take(rows, 0),
            self.violation[rows],
            self.ids[rows],
            self.columns and {name: column.take(rows, 0) for name, column in self.columns.items()},
        )
        taken._goals = self._goals
        return taken

    def join(self, *others: Population) -> Population:
        """These rows followed by the others'. A column that some lack is NaN or None there."""
        parts = (self, *others)
        genes, f, violation, ids = map(np.concatenate, zip(*map(_ARRAYS, parts), strict=True))
        columns, goals = {}, None
        for part in parts:
            goals = goals or part._goals
            for name, example in part.columns.items():
                if name not in columns:
                    columns[name] = np.concatenate([p._column_like(name, example) for p in parts])
        joined = Population(genes, f, violation, ids, columns)
        joined._goals = goals
        return joined

    def with_columns(self, **columns: Array) -> Population:
        """The same rows with these columns added or replaced."""
        changed = self._with(self.f, self.violation, columns)
        changed._cache, changed._ranks = self._cache, self._ranks
        return changed

    def with_violation(self, violation: Array) -> Population:
        """The same rows, judged by this violation. A run's result still shows the true one."""
        violation = _numbers("with_violation", violation, self.violation.shape)
        if not (violation >= 0).all():
            raise PartError("with_violation needs numbers from 0 up, without NaN.")
        return self._with(self.f, violation, {_TRUE_VIOLATION: as_evaluated(self).violation})

    def with_f(self, f: Array) -> Population:
        """The same rows, judged by these minimised objectives, of which there may be any number.

        A run's result still shows the true ones.
        """
        f = _numbers("with_f", f, (len(self), "objectives"))
        if not np.isfinite(f).all():
            raise PartError("with_f needs finite numbers.")
        return self._with(f, self.violation, {_TRUE_F: as_evaluated(self).f})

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

    def _with(self, f: Array, violation: Array, columns: Mapping[str, Array]) -> Population:
        changed = Population(self.genes, f, violation, self.ids, {**self.columns, **columns})
        changed._goals = self._goals
        return changed

    def _known_goals(self) -> Goals | None:
        if self._goals is None and CONSTRAINTS_COLUMN in self.columns:
            raise PartError(
                "A population that was built by hand does not know the problem's rules. "
                "Make it with take, join, with_columns, with_f or with_violation."
            )
        return self._goals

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
            ranks = self._ranks[rows]
            last = ranks.item(ranks.argmax())
            if not last or np.count_nonzero(ranks < last) == np.count_nonzero(self._ranks < last):
                survivors._ranks = ranks
        return survivors


def evaluated(
    offspring: Offspring,
    f: Array,
    violation: Array | None,
    ids: Array,
    goals: Goals,
    outputs: Outputs,
) -> Population:
    """The offspring with their results. What they took over of their parents' results is lost."""
    columns: dict[str, Array] = {}
    if offspring.columns:
        columns = {name: c for name, c in offspring.columns.items() if name not in _RESULT_COLUMNS}
    if goals.constraints:
        columns[CONSTRAINTS_COLUMN] = outputs.values[:, len(goals.objectives) :]
    if outputs.extras:
        extras = map(outputs.extras.get, range(len(f)))
        columns[_EXTRAS_COLUMN] = np.fromiter(extras, dtype=object, count=len(f))
    population = Population(offspring.genes, f, violation, ids, columns)
    population._goals = goals
    return population


def as_evaluated(population: Population) -> Population:
    """The rows with their true objectives and violation, if a part has judged them otherwise."""
    f, violation = population.columns.get(_TRUE_F), population.columns.get(_TRUE_VIOLATION)
    if f is None and violation is None:
        return population
    return population._with(_or(f, population.f), _or(violation, population.violation), {})


def constraint_values(population: Population, count: int) -> Array:
    """A copy of the values of the `count` constraints, with NaN for those that are not known."""
    g = population.columns.get(CONSTRAINTS_COLUMN, np.full((len(population), count), np.nan))
    return np.where(np.isfinite(g), g, np.nan)


def extras_of(population: Population) -> dict[int, dict[str, Any]]:
    """The extra outputs by row. They hold the elements of each constraint that is an array."""
    return {row: e for row, e in enumerate(population.columns.get(_EXTRAS_COLUMN, ())) if e}


def _or(values: Array | None, others: Array) -> Array:
    """`values`, with `others` in their gaps."""
    if values is None:
        return others
    return np.where(gaps, others, values) if (gaps := np.isnan(values)).any() else values


def _numbers(method: str, given: Any, shape: tuple[int | str, ...]) -> Array:
    """`given` as floats of this shape, in which a word stands for any size but 0."""
    try:
        array = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise PartError(f"{method} needs an array of numbers, not {brief(given)}.") from None
    if array.ndim != len(shape) or len(array) != shape[0] or 0 in array.shape[1:]:
        due = str(shape).replace("'", "")
        raise PartError(f"{method} needs the shape {due}, not {array.shape}.")
    return array


def in_front(population: Population) -> Array:
    """A mask of the rows that no other row dominates."""
    if population._ranks is not None:
        return population._ranks == 0
    return pareto.nondominated(population.f, population.violation)


def is_one_front(population: Population) -> bool:
    """Whether it is already known that no row dominates another."""
    return population._ranks is not None and all_zero(population._ranks)


def as_one_front(population: Population) -> Population:
    """Note that no row dominates another, which spares sorting them."""
    population._ranks = np.zeros(len(population.f), np.intc)
    return population
