"""COGA-II's archive truncation."""

import attrs
import numpy as np

from moea_coga2.scores import winning_scores
from moeacore import geometry, pareto
from moeacore.parts import Array, Population, Run, Truncation, flag


@attrs.frozen
class WinningSpread(Truncation):
    """COGA-II's: the extremes, then each time the best winning score among the remotest rows.

    If too few rows are non-dominated, those with the fewest dominators fill up.
    """

    is_steady = True

    weighted: bool = flag(True, "COGA-II's winning score; if False, COGA-I's")

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        front = np.flatnonzero(population.ranks == 0)
        if len(front) <= size:
            return pareto.least_dominated(population.f, population.violation, size)
        f = population.f[front]
        scores = winning_scores(f, weighted=self.weighted)
        gaps = geometry.Gaps(geometry.normalise(f))
        for row in geometry.extreme_rows(f, scores)[:size]:
            gaps.choose(row)
        for places in range(size - len(gaps.chosen), 0, -1):
            remotest = (-gaps.values).argsort(kind="stable")[:places]
            gaps.choose(remotest[scores[remotest].argmax()])  # a tie goes to the more remote
        return front[gaps.chosen]
