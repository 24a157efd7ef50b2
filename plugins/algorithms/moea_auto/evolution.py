"""The default's population: who survives, and their children."""

import numpy as np

from moea_auto.parents import parents
from moea_auto.sources import Filler
from moeacore import pareto
from moeacore.parts import (
    Array,
    Elders,
    Offspring,
    Population,
    Run,
    Selection,
    Truncation,
    Variation,
    limits,
)

_MEMBERS_PER_OBJECTIVE, _EVALUATIONS_PER_MEMBER = 10, 75
_MEMBERS_PER_GENE = 0.4
_RELAXED_FOR = 1200  # evaluations
_YOUTH = 1.0  # how far recency breaks ties in a tournament, in fronts
_SCOUT_SHARE = 0.15  # of the population

Parts = tuple[Selection, Variation, Truncation]


class Evolution(Filler):
    """Breeds from a population that grows with the run, and that all sources' results may join."""

    def __init__(self, first: Population, most: int, parts: Parts, run: Run) -> None:
        self._selection, self._variation, self._truncation = parts
        self._run, self._most = run, most
        self._reals = np.count_nonzero(run.genome.kinds == "real")
        violations = first.violation[_is_evaluated(first)]
        self._allowance = float(np.quantile(violations, 0.2)) if len(violations) else 0.0
        self._elders = Elders(first.take([]), np.zeros(0))
        self.join(first)

    @property
    def size(self) -> int:
        """Small populations converge sooner, and large ones lose fewer parts of the front."""
        run = self._run
        grown = _MEMBERS_PER_OBJECTIVE * run.objectives + run.evaluations // _EVALUATIONS_PER_MEMBER
        return min(max(grown, int(_MEMBERS_PER_GENE * self._reals)), self._most)

    def join(self, children: Population) -> None:
        """Let these results compete for survival."""
        self._elders = self._survivors(self._elders.population.join(children))
        self._run.best, self._run.notes["population"] = self._elders.population, self.size

    def children(self, variation: Variation, count: int) -> Offspring:
        run = self._run
        return run.vary(variation, parents(self._selection, self._elders, count, run))

    def propose(self, count: int) -> Offspring:
        # In pairs, for a variation that crosses neighbours.
        return self.children(self._variation, count + count % 2).take(slice(count))

    def _survivors(self, pool: Population) -> Elders:
        """Early on, a little violation is allowed, which opens paths to narrow feasible regions."""
        run, size = self._run, self.size
        allowed = self._allowance * max(0.0, 1 - run.evaluations / _RELAXED_FOR) ** 3
        judged = pool.with_violation(np.maximum(pool.violation - allowed, 0)) if allowed else pool
        rows = run.truncate(self._truncation, judged, size)
        ranks = judged.ranks[rows]
        # Without real genes a child is rarely just feasible, and scouts only cost evaluations.
        if run.constraints and "real" in run.genome.kind_set:
            scouts = _scouts(pool, rows, int(size * _SCOUT_SHARE))
            rows, ranks = np.append(rows, scouts), np.append(ranks, np.zeros(len(scouts)))
        elders = pool.take(rows)
        # A newcomer likely carries a gain that the others still lack, so it wins ties.
        return Elders(elders, ranks - _YOUTH * elders.ids / (elders.ids.max() + 2.0))


def _scouts(pool: Population, kept: Array, count: int) -> Array:
    """The least infeasible rows ahead of the front, whose children reach it from outside."""
    is_spare = (pool.violation > 0) & _is_evaluated(pool)
    is_spare[kept] = False
    spare, feasible = np.flatnonzero(is_spare), pool.f[kept[pool.violation[kept] == 0]]
    spare = spare[pareto.nondominated(np.vstack([pool.f[spare], feasible]))[: len(spare)]]
    return spare[pool.violation[spare].argsort(kind="stable")[:count]]


def _is_evaluated(pool: Population) -> Array:
    """Rows that failed, or that a precheck rejected, have stand-ins for their objectives."""
    return np.where(pool.ids < 0, pool.violation < limits.REJECTED, pool.violation < np.inf)
