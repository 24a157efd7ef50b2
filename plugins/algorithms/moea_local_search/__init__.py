"""Pareto local search and two-phase local search, over a neighbourhood that is a variation."""

from collections.abc import Generator

import attrs
import numpy as np

import moeacore as mc
from moeacore import geometry
from moeacore.parts import (
    Algorithm,
    Array,
    Factories,
    Offspring,
    Population,
    Run,
    Search,
    Truncation,
    Variation,
    count,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators", "moea_smsemoa"]

_GENERATION = 100
_FIRST = 20  # random designs, whose spread gives the objectives their units
_REDRAWS = 5
_VISITS_COLUMN = "pls_visits"
_ASSUMED_BUDGET, _FIRST_PHASE_SHARE = 25_000, 0.75
_LEAST_WEIGHT = 1e-3  # so that ties in one objective are decided by the others


@attrs.frozen
class ParetoLocalSearch(Algorithm):
    """Pareto local search (Paquete, Chiarandini and Stützle 2004), with sampled neighbours.

    It tries neighbours of the least explored designs of an archive, and keeps those that nothing
    dominates. A hundred neighbours count as a generation.
    """

    listed_under = "General purpose"

    population: int = count(10, "neighbours that are evaluated together")
    archive: int = count(100, "size of the archive")
    neighbourhood: Variation = slot("variation", "mixed_mutation", "makes a random neighbour")
    truncation: Truncation = slot("truncation", "hypervolume", "thins a full archive")

    def check(self, run: Run) -> None:
        run.check_size(max(self.population, self.archive))
        super().check(run)

    def search(self, run: Run) -> Search:
        run.generation_size = max(_GENERATION, self.population)
        first = yield run.sample(max(self.population, _FIRST, run.given))
        while (first.violation == np.inf).all():  # a failure is no place to start from
            first = yield run.sample(len(first))
        run.best = first.take([])
        self._offer(first, run)
        yield from self._first_phase(first, run)
        while True:
            visits = run.best.columns[_VISITS_COLUMN]
            rows = np.resize(np.lexsort((run.rng.random(len(visits)), visits)), self.population)
            visits = visits + np.bincount(rows, minlength=len(visits))
            run.best = run.best.with_columns(**{_VISITS_COLUMN: visits})
            self._offer((yield self._neighbours(run.best.take(rows), run)), run)

    def _first_phase(self, first: Population, run: Run) -> Search:
        """Fill the archive with designs to start from."""
        yield from ()

    def _neighbours(self, parents: Population, run: Run) -> Offspring:
        """One for each parent. A mutation may change nothing, so it is given a few more tries."""
        children = run.vary(self.neighbourhood, parents)
        for _ in range(_REDRAWS):
            if not (is_same := (children.genes == parents.genes).all(axis=1)).any():
                break
            again = run.vary(self.neighbourhood, parents.take(is_same))
            rows = np.where(is_same, len(parents) + is_same.cumsum() - 1, np.arange(len(parents)))
            children = children.join(again).take(rows)
        return children

    def _offer(self, children: Population, run: Run) -> None:
        """Archive the children that nothing dominates. One that ties replaces the older design."""
        assert run.best is not None
        unvisited = children.with_columns(**{_VISITS_COLUMN: np.zeros(len(children))})
        front = unvisited.join(run.best).front()
        front = front.take(np.unique(front.f, axis=0, return_index=True)[1])
        run.best = front.take(run.truncate(self.truncation, front, self.archive))


@attrs.frozen
class TwoPhaseLocalSearch(ParetoLocalSearch):
    """Takes a few weighted sums far, and then spreads along the front (Lust and Teghem 2010).

    Each sum starts from the best design so far, and moves to any neighbour that is no worse. The
    second phase is Pareto local search.
    """

    listed_under = "General purpose"

    sums: int = count(8, "weighted sums in the first phase")
    steps: int | None = count(None, "evaluations for each sum; None shares out 75% of the budget")

    def _first_phase(self, first: Population, run: Run) -> Generator[Offspring, Population, None]:
        steps = self.steps or _FIRST_PHASE_SHARE * (run.budget or _ASSUMED_BUDGET) / self.sums
        unit = np.ptp(first.f[first.violation < np.inf] * 0.5, axis=0)
        unit = np.where(unit > 0, unit, 1.0)
        for direction in geometry.simplex_points(self.sums, run.objectives):
            assert run.best is not None
            weights, pool = (direction + _LEAST_WEIGHT) / unit, run.best
            for _ in range(max(int(steps / self.population), 1)):
                best = np.lexsort(((pool.f * weights).sum(axis=1), pool.violation))[:1]
                parents = pool.take(best.repeat(self.population))
                aims: Array = np.tile(weights, (len(parents), 1))
                children = yield self._neighbours(parents.with_columns(weights=aims), run)
                self._offer(children, run)
                pool = children.join(pool.take(best))  # the children first, so that they win ties


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"pls": ParetoLocalSearch, "tpls": TwoPhaseLocalSearch}
