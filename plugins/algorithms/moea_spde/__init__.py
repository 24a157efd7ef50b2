"""SPDE and its parts."""

from collections.abc import Generator

import attrs
import numpy as np

import moeacore as mc
from moea_spde.parts import CROSSOVER_RATE, MUTATION_RATE, NeighbourhoodDistance, ParetoDe
from moeacore import pareto
from moeacore.parts import (
    Algorithm,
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

MOEA_NEEDS = ["moea_encodings", "moea_operators"]

_LEAST_PARENTS = 3


@attrs.frozen
class Spde(Algorithm):
    """Self-adaptive Pareto differential evolution (Abbass 2002).

    Only a child that dominates its main parent is kept. It may then be mutated and evaluated again.
    """

    listed_under = "For study"
    genes = frozenset({"real", "integer"})

    population: int = count(100, "size that breeding fills the population up to", minimum=2)
    archive: int | None = count(None, "most non-dominated rows kept; None is half the population")
    attempts: int = count(5, "batches after which breeding gives up on filling the population")
    variation: Variation = slot("variation", "pareto_de", "makes a child from its main parent")
    mutation: Variation = slot("variation", "gaussian(rate=1)", "changes a child that is kept")
    truncation: Truncation = slot("truncation", "neighbourhood_distance", "thins the front")

    def search(self, run: Run) -> Search:
        run.generation_size = self.population
        run.check_size(self.population)
        unit = run.rng.normal(0.5, 0.15, (self.population, run.genome.size)).clip(0, 1)
        rates = {name: run.rng.random(self.population) for name in (CROSSOVER_RATE, MUTATION_RATE)}
        pool = yield Offspring(run.genome.from_unit(unit), rates)
        while True:
            size = max(
                min(int(np.count_nonzero(pool.ranks == 0)), self.archive or self.population // 2),
                _LEAST_PARENTS,
            )
            run.best = pool = parents = pool.take(run.truncate(self.truncation, pool, size))
            for _ in range(self.attempts):
                wanted = max(self.population - len(pool), 1)
                kept = yield from self._kept_children(parents, wanted, pool, run)
                run.best = pool = pool.join(kept)
                if len(pool) >= self.population:
                    break

    def _kept_children(
        self, parents: Population, count: int, pool: Population, run: Run
    ) -> Generator[Offspring, Population, Population]:
        # Every parent is listed after the main ones, so that any of them can lend support.
        mains = run.rng.integers(0, len(parents), count)
        listed = parents.take(np.concatenate([mains, np.arange(len(parents))]))
        children = yield run.vary(self.variation, listed).take(slice(count))
        wins = pareto.dominates(
            children.f, parents.f[mains], children.violation, parents.violation[mains]
        )
        kept = children.take(wins)
        mutates = run.rng.random(len(kept)) > kept.inherited([MUTATION_RATE], run.rng)[:, 0]
        if not mutates.any():
            return kept
        run.best = pool.join(kept)
        chosen = kept.take(mutates)
        rates = {
            name: chosen.columns[name]
            for name in (CROSSOVER_RATE, MUTATION_RATE)
            if name in chosen.columns
        }
        mutants = yield Offspring(run.vary(self.mutation, chosen).genes, rates)
        # Where a mutant fails, the child that it came from stays.
        has_failed = np.isinf(mutants.violation)
        return kept.take(~mutates).join(mutants.take(~has_failed), chosen.take(has_failed))


@mc.hookimpl
def moea_variations() -> Factories:
    return {"pareto_de": ParetoDe}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"neighbourhood_distance": NeighbourhoodDistance}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"spde": Spde}
