"""Defines `Run`, which is all that an algorithm and its parts may know about their run."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, Protocol

import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import Array, every
from moeacore._base.errors import ConfigError, MoeaError, PartError, brief, cause_of
from moeacore._engine.genome import Genome
from moeacore._engine.log import Log
from moeacore._engine.model import Model
from moeacore._engine.population import Offspring, Population, as_one_front


class _Part(Protocol):
    """Stands for any part. `Part` imports `Run`, so it cannot be imported here."""

    @property
    def kind(self) -> str: ...


class _Callable(_Part, Protocol):
    """Stands for a part that is called, such as a fitness or a selection."""

    def __call__(self, *inputs: Any, **more: Any) -> Any: ...


class _Variation(_Part, Protocol):
    """Stands for a variation, which is asked to breed."""

    def breed(self, parents: Population, run: Run) -> Array | Offspring: ...


class _Truncation(_Part, Protocol):
    """Stands for a truncation, which is asked for its shortcut."""

    def thin_first_front(self, fitness: Any, population: Population, size: int) -> Any: ...


class Run:
    """Holds the state of one run. Call parts through it, and a faulty one is named in the error."""

    def __init__(
        self,
        genome: Genome,
        signs: Array,
        rng: np.random.Generator,
        *,
        variables: Sequence[str] = (),
        constraints: int = 0,
    ) -> None:
        self.genome = genome
        """The layout of the genes."""
        self.rng = rng
        """The only source of chance."""
        self.signs = signs
        """-1 where the user maximises, to turn settings in the user's signs into minimised ones."""
        self.objectives = len(signs)
        """The number of objectives."""
        self.constraints = constraints
        """The number of constraints."""
        self.variables = tuple(variables)
        """The variables' names."""
        self._budget: int | None = None
        self._budgets_read: dict[int, int | None] = {}
        self.wanted: int | None = None
        """How many designs to yield next, once the run overlaps; None while it is in batches."""
        self.evaluations = 0
        """How many evaluations have been made."""
        self.given = 0
        """How many starting designs will take the place of the first rows of the first batch."""
        self.best: Population | None = None
        """Set by the algorithm after each batch: the rows whose front is its answer so far."""
        self.final: Callable[[], Population] | None = None
        """Optionally, a better answer than `best` that costs too much to keep up to date."""
        self.generation_size = 1
        """The least number of children that counts as a generation, for steady-state methods."""
        self.notes: dict[str, Any] = {}
        """What the algorithm wants the report to say, such as the rates that it learnt."""
        self.stop_reason = "converged"
        """What the result says if the search returns: "capped" if it gave up at its own limit."""
        self.log: Log | None = None
        """The evaluation history, for parts that learn from it; None in a run built by hand."""
        self._checked_genes: Array | None = None  # spares the driver a second check
        self._memories: dict[Hashable, dict[str, Any]] = {}

    @property
    def budget(self) -> int | None:
        """The limit on evaluations, if there is one. It rises when a stored run is extended."""
        if next(reversed(self._budgets_read.values()), -1) != self._budget:
            self._budgets_read[self.evaluations] = self._budget
        return self._budget

    @budget.setter
    def budget(self, limit: int | None) -> None:
        self._budget = limit

    def memory(self, part: _Part) -> dict[str, Any]:
        """Where a part keeps state from one call to the next."""
        return self._memories.setdefault(id(part), {"_owner": part})

    def sample(self, count: int) -> Array:
        """Random genes."""
        self.check_size(count)
        return self.genome.sample(count, self.rng)

    def check_size(self, count: int) -> None:
        """Refuse a number of designs that would not fit in memory."""
        if count > limits.POPULATION or count * self.genome.size > limits.GENES_PER_BATCH:
            raise ConfigError(
                f"A population of {count:,} with {self.genome.size:,} genes each is over the "
                f"limit of {limits.POPULATION:,} designs or {limits.GENES_PER_BATCH:,} genes."
            )

    def score(self, fitness: _Callable, population: Population) -> Array:
        """Call a fitness, and check its scores."""
        scores = _array(fitness, call_part(fitness, fitness, population, self))
        if scores.shape != (len(population.f),) or scores.dtype.kind not in "fiu":
            raise contract_error(
                fitness, f"{_shape(scores)} where {len(population)} scores were due"
            )
        if not every(np.isfinite(scores)):
            raise contract_error(fitness, "scores that are NaN or infinite")
        return scores

    def select(
        self, selection: _Callable, population: Population, scores: Array, count: int
    ) -> Array:
        """Call a selection, and check that it gives `count` rows."""
        rows = call_part(selection, selection, population, scores, count, self)
        return _checked_rows(selection, rows, count, len(population.f))

    def vary(self, variation: _Variation, parents: Population) -> Offspring:
        """Call a variation, and check that each parent has one valid child."""
        children = call_part(variation, variation.breed, parents, self)
        if not isinstance(children, Offspring):
            children = Offspring(_array(variation, children))
        if fault := self.genome.fault(children.genes):
            raise contract_error(variation, fault)
        if len(children.genes) != len(parents.f):
            raise contract_error(
                variation, f"{len(children.genes)} children for {len(parents)} parents"
            )
        self._checked_genes = children.genes
        return children

    def fit(
        self, surrogate: _Callable, points: Array, values: Array, earlier: Model | None = None
    ) -> Model:
        """The surrogate's model of a value at each point. `earlier` is one to start from."""
        model = call_part(surrogate, surrogate, points, values, earlier, self)
        if not isinstance(model, Model):
            raise contract_error(surrogate, f"{brief(model)}, which is not a Model")
        return model

    def predict(self, surrogate: _Part, model: Model, points: Array) -> tuple[Array, Array]:
        """The means and the standard deviations that this surrogate's model gives."""
        both = _array(surrogate, call_part(surrogate, model.predict, points))
        if both.shape != (2, len(points)) or both.dtype.kind not in "fiu":
            due = f"{len(points)} means and deviations"
            raise contract_error(surrogate, f"{_shape(both)} where {due} were due")
        if not every(np.isfinite(both)) or not every(both[1] >= 0):
            raise contract_error(surrogate, "NaN, infinity or a negative deviation")
        return both[0], both[1]

    def truncate(self, truncation: _Callable, population: Population, size: int) -> Array:
        """The rows that survive: all of them, if there are no more than `size`."""
        if (available := len(population.f)) <= size:
            return np.arange(available)
        rows = call_part(truncation, truncation, population, size, self)
        rows = _checked_rows(truncation, rows, size, available)
        if np.count_nonzero(np.bincount(rows)) != size:
            raise contract_error(truncation, "the same row more than once")
        return rows


def first_front_thinned(
    truncation: _Truncation, fitness: _Part, population: Population, size: int
) -> tuple[Population, Array] | None:
    """The survivors and their scores by the truncation's shortcut, if it has one for this case."""
    found = call_part(truncation, truncation.thin_first_front, fitness, population, size)
    if found is None:
        return None
    if not isinstance(found, tuple) or [getattr(a, "shape", ()) for a in found] != [(size,)] * 2:
        raise contract_error(truncation, f"{brief(found)} where {size} rows and scores were due")
    rows = _checked_rows(truncation, found[0], size, len(population.f))
    return as_one_front(population.take(rows)), found[1]


def budgets_read(run: Run) -> dict[int, int | None]:
    """Each new budget that the search has seen, by the evaluations made until then."""
    return run._budgets_read


def fault_in(run: Run, genes: Array) -> str | None:
    """What makes these genes invalid, unless `run.vary` has just checked them."""
    return None if genes is run._checked_genes else run.genome.fault(genes)


def call_part(part: _Part, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a part's function, and turn any foreign exception into a PartError that names it."""
    try:
        return function(*arguments)
    except MoeaError:
        raise
    except Exception as error:
        raise PartError(f"The {part.kind} {part} raised {cause_of(error)}") from error


def contract_error(part: _Part, returned: str) -> PartError:
    """The error for a part that broke its contract by what it returned."""
    return PartError(f"The {part.kind} {part} returned {returned}.")


def _array(part: _Part, returned: Any) -> Array:
    try:
        return np.asarray(returned)
    except ValueError:
        raise contract_error(part, f"{brief(returned)}, which is not a regular array") from None


def _shape(array: Array) -> str:
    return f"{array.dtype} values of shape {array.shape}" if array.ndim else brief(array.item())


def _checked_rows(part: _Part, returned: Any, count: int, available: int) -> Array:
    rows = _array(part, returned)
    if rows.shape != (count,) or rows.dtype.kind not in "iu":
        raise contract_error(part, f"{_shape(rows)} where {count} row indices were due")
    rows = rows.astype(np.intp, copy=False)
    # Seen as unsigned, a negative index is huge, so one comparison tests both ends.
    unsigned = rows.view(np.uintp)
    if count and unsigned.item(unsigned.argmax()) >= available:
        raise contract_error(part, f"row indices outside 0 to {available - 1}")
    return rows
