"""The trials of each kind of part that works on arrays."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from moea_contracts.samples import (
    VARIABLES,
    new_run,
    objective_counts,
    objective_tables,
    population_with,
)
from moea_contracts.trials import BrokenError, tried
from moeacore import ConfigError, Optimizer, Problem, pareto
from moeacore.parts import Array, Genome, Population, Run, Search
from moeacore.testing import Finding

Trial = Iterator[Finding]


def _calls(
    part: Any, population: Population
) -> Iterator[tuple[str, Callable[[Population, Run], Any]]]:
    """The ways in which a part of this kind is called, through the checks of a real run."""
    rows = len(population)
    if part.kind == "fitness":
        yield "", lambda population, run: run.score(part, population)
    if part.kind == "variation":
        yield "", lambda population, run: run.vary(part, population).genes
    if part.kind == "truncation":
        for size in sorted({1, rows // 2, rows - 1} - {0}):
            yield f", keeping {size}", functools.partial(_truncated, part, size)
    if part.kind == "selection":
        for count in (1, 2 * rows + 1):
            yield f", picking {count}", functools.partial(_selected, part, count)


def _truncated(part: Any, size: int, population: Population, run: Run) -> Array:
    return run.truncate(part, population, size)


def _selected(part: Any, count: int, population: Population, run: Run) -> Array:
    return run.select(part, population, population.columns["score"], count)


def of_population_part(part: Any) -> Iterator[Trial]:
    counts = objective_counts(part.objectives)
    for variables, objectives in itertools.product(VARIABLES, counts):
        # Genes and objectives are varied one at a time, which keeps the trials few.
        if variables != "reals" and objectives != counts[0]:
            continue
        run = new_run(variables, objectives)
        try:
            part.check(run)
        except ConfigError:
            continue
        for title, f, violation in objective_tables(objectives):
            population = population_with(run.genome, f, violation)
            population = population.with_columns(score=pareto.ranks(f, violation).astype(float))
            inputs = [
                population.genes,
                population.f,
                population.violation,
                population.ids,
                *population.columns.values(),
            ]
            for more, call in _calls(part, population):
                yield tried(
                    f"{title} ({objectives} objectives, {variables}){more}",
                    functools.partial(_afresh, call, population, variables),
                    inputs,
                )


def _afresh(
    call: Callable[[Population, Run], Any], population: Population, variables: str
) -> Array:
    """A call on the same arrays, but with nothing cached and a new run."""
    fresh = population.with_f(population.f)
    result = np.array(call(fresh, new_run(variables, population.f.shape[1])))
    if (fresh.ranks != pareto.ranks(fresh.f, fresh.violation)).any():
        raise BrokenError("it changed population.ranks, which other parts share.")
    return result


def of_metric(part: Any) -> Iterator[Trial]:
    def value(front: Array, reference: Array) -> float:
        returned = part(front, reference)
        if not isinstance(returned, int | float | np.number) or math.isnan(returned):
            raise BrokenError(f"it returned {returned!r}, which is not a number.")
        return float(returned)

    for objectives in objective_counts(part.objectives):
        for title, f, violation in objective_tables(objectives):
            if not violation.any():
                reference = np.eye(objectives)
                yield tried(
                    f"{title} ({objectives} objectives)",
                    functools.partial(value, f, reference),
                    [f, reference],
                )


def of_encoding(part: Any) -> Iterator[Trial]:
    def designs(title: str) -> Array:
        genome = part(VARIABLES[title])
        if not isinstance(genome, Genome):
            raise BrokenError("it did not return a Genome.")
        genes = genome.sample(30, np.random.default_rng(1))
        before, x = genes.copy(), np.array(genome.decode(genes))
        if fault := genome.fault(genes) or Genome.of(VARIABLES[title]).fault(x):
            raise BrokenError(f"sampling and decoding gave {fault}.")
        if not np.array_equal(genes, before):
            raise BrokenError("decode changed the genes.")
        if len(x) != 30 or not np.allclose(genome.decode(genome.encode(x.copy())), x):
            raise BrokenError("encoding and decoding a design did not give it back.")
        return x

    for title, variables in VARIABLES.items():
        try:
            part(variables)
        except ConfigError:
            continue
        except Exception:
            pass  # the trial meets it again, and reports it
        yield tried(title, functools.partial(designs, title))


def of_problem(problem: Problem) -> Iterator[Trial]:
    def sample(run: Run) -> Search:
        yield run.sample(12)

    x = Optimizer(problem, sample, seed=1).ask()

    def values(designs: Any) -> Array:
        evaluated = problem.evaluate(designs)
        return np.hstack([evaluated.f, evaluated.g])

    def outputs() -> Array:
        together = values(x)
        apart = np.vstack([values(x[row : row + 1]) for row in range(len(x))])
        if not np.allclose(together, apart, equal_nan=True):
            raise BrokenError("a design's outputs differ from one call or batch to the next.")
        return np.nan_to_num(together)

    def front() -> Array:
        points = problem.front()
        return np.zeros(0) if points is None else points

    yield tried("12 random designs", outputs)
    yield tried("its reference front", front)
