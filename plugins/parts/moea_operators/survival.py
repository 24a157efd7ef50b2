"""The simplest truncations."""

import attrs
import numpy as np

from moeacore.parts import Array, Fitness, Population, Run, Truncation, slot


@attrs.frozen
class Generational(Truncation):
    """No elitism: children replace their parents. A parent stays only for a child that failed."""

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        has_succeeded = np.isfinite(population.violation)
        return np.sort(has_succeeded.argsort(kind="stable")[-size:])


@attrs.frozen
class Fittest(Truncation):
    """The rows with the best scores under a fitness."""

    is_steady = True

    fitness: Fitness = slot("fitness", "dominance_rank", positional=True)

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        return np.lexsort((run.score(self.fitness, population), population.violation))[:size]


@attrs.frozen
class ObjectiveElitism(Truncation):
    """Another truncation, but each objective's best row survives (Anderson and Lawrence 1996).

    Such a row takes the place of a survivor from the last front.
    """

    truncation: Truncation = slot("truncation", "generational", "picks the rest", positional=True)

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        rows, ranks = run.truncate(self.truncation, population, size).copy(), population.ranks
        # The first front holds a best row for every objective, and no infeasible one if it can.
        front = np.flatnonzero(ranks == 0)
        front = front[np.isin(front, rows, invert=True).argsort(kind="stable")]  # ties stay put
        elites = np.unique(front[population.f[front].argmin(axis=0)])
        places = np.flatnonzero(np.isin(rows, elites, invert=True))
        places = places[(-ranks[rows[places]]).argsort(kind="stable")]
        missing = np.setdiff1d(elites, rows)[: len(places)]
        rows[places[: len(missing)]] = missing
        return rows
