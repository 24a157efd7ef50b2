"""A variation that moves another's children onto the constraints, at no cost in evaluations."""

from typing import Any

import attrs
import numpy as np

from moea_auto.local.landscape import Landscape
from moea_auto.local.projection import half_spaces, onto
from moea_auto.tasks import one_thread
from moeacore import geometry, pareto
from moeacore.parts import Array, Genome, Offspring, Population, Run, Variation, slot, warn

_TRY_COLUMN = "projected_try"
_NEIGHBOURS_PER_GENE, _MOST_NEIGHBOURS = 4, 240
_RIDGE = 1e-8
_NEAR = 0.1  # of the neighbours' median distance: those that are nearer weigh no more
_MARGIN = 1e-6
_TRIES, _RETRY_SHARE = 4, 0.6


@attrs.frozen
class Projected(Variation):
    """Moves children onto the constraints, equalities above all, by a local linear model of them.

    Only real genes move. A child that just missed, and would have been on the front, gets another
    try in the place of a later child.
    """

    variation: Variation = slot("variation", "standard", "breeds the children", positional=True)

    def check(self, run: Run) -> None:
        super().check(run)
        if not (run.constraints and Landscape(run).size):
            warn(f"{self} needs constraints and real genes, so it leaves the children as they are.")
        elif run.log is not None:
            run.log.is_kept = True

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        if genome is not run.genome:
            warn(f"{self} is given only a part of each design here, so it cannot use its model.")
            return self.variation(parents, genome, run)
        return self._moved(Offspring(self.variation(parents, genome, run)), run).genes

    def breed(self, parents: Population, run: Run) -> Offspring:
        return self._moved(run.vary(self.variation, parents), run)

    def _moved(self, children: Offspring, run: Run) -> Offspring:
        memory: dict[str, Any] = run.memory(self)
        if "model" not in memory:
            memory["model"] = ConstraintModel(run)
        model, rows = memory["model"], run.log.rows if run.log else None
        if rows is None or not (run.constraints and model.land.size):
            return children
        genes, tries = children.genes.astype(float), np.ones(len(children.genes))
        misses = model.near_misses(rows)
        count = min(len(misses), int(_RETRY_SHARE * len(genes) + run.rng.random()))
        places = run.rng.permutation(len(genes))[:count]
        genes[places], tries[places] = misses.genes[:count], misses.columns[_TRY_COLUMN][:count] + 1
        with one_thread(), np.errstate(all="ignore"):
            genes = model.projected(genes, rows)
        return Offspring(genes, {**children.columns, _TRY_COLUMN: tries})


class ConstraintModel:
    """Fits the constraints around each child to the evaluated designs that are nearest to it."""

    def __init__(self, run: Run) -> None:
        self._genome, self.land = run.genome, Landscape(run)
        self._slopes: Array = np.zeros(0)
        self._judged: Array = np.zeros(0, dtype=int)

    def near_misses(self, rows: Population) -> Population:
        """New infeasible children that no feasible design dominates, the least infeasible first."""
        rows = rows.with_columns(**{_TRY_COLUMN: np.full(len(rows), np.nan), **rows.columns})
        is_new, self._judged = ~np.isin(rows.ids, self._judged), rows.ids
        is_miss = (rows.violation > 0) & (rows.violation < np.inf) & (rows.ids >= 0)
        misses = rows.take(is_new & is_miss & (rows.columns[_TRY_COLUMN] < _TRIES))
        if len(misses):
            both = np.vstack([misses.f, rows.f[rows.violation == 0]])
            misses = misses.take(pareto.nondominated(both)[: len(misses)])
        return misses.take(misses.violation.argsort(kind="stable"))

    def projected(self, genes: Array, rows: Population) -> Array:
        """The genes, moved wherever the model says that they break a constraint."""
        land, rows = self.land, rows.take(rows.violation < np.inf)
        count = min(_NEIGHBOURS_PER_GENE * self._genome.size, _MOST_NEIGHBOURS, len(rows))
        if count < 2:
            return genes
        known, points = self._genome.to_unit(rows.genes), self._genome.to_unit(genes)
        gaps = geometry.distances(points, known)
        nearest = np.argpartition(gaps, count - 1, axis=1)[:, :count]
        used, places = np.unique(nearest, return_inverse=True)
        g = land.outputs(rows.take(used))[:, land.objectives :]
        for row, near in enumerate(places.reshape(nearest.shape)):
            values, slopes = self._fitted(known[used[near]] - points[row], g[near])
            normals, bounds = half_spaces(values, slopes[:, land.columns], land.limits, _MARGIN)
            x = onto(points[row, land.columns], normals, bounds) if (bounds < 0).any() else None
            if x is not None:
                genes[row] = land.genes(genes[row], x[None])[0]
        return genes

    def _fitted(self, offsets: Array, g: Array) -> tuple[Array, Array]:
        """The constraints' values and slopes at a child, from its neighbours' offsets and values.

        Along directions that the neighbours do not span, the slopes stay those of the last fit.
        """
        if self._slopes.shape != (g.shape[1], offsets.shape[1]):
            self._slopes = np.zeros((g.shape[1], offsets.shape[1]))
        base = (offsets**2).sum(axis=1).argmin()
        steps = offsets - offsets[base]
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        # A linear model errs by the square of the distance.
        weights = np.minimum(_NEAR * np.median(lengths) / lengths, 1) / lengths
        weights[lengths < 1e-12] = 0
        errors = np.nan_to_num((g - g[base] - steps @ self._slopes.T) * weights, posinf=0, neginf=0)
        steps = steps * weights
        ridge = _RIDGE * np.eye(min(steps.shape))
        if steps.shape[1] <= len(steps):
            change = np.linalg.solve(steps.T @ steps + ridge, steps.T @ errors)
        else:  # the same, by a smaller system
            change = steps.T @ np.linalg.solve(steps @ steps.T + ridge, errors)
        self._slopes = np.nan_to_num(self._slopes + change.T, posinf=0, neginf=0)
        return g[base] - self._slopes @ offsets[base], self._slopes
