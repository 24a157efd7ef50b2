"""Several populations of one recipe, with migration."""

import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moeacore.parts import (
    Algorithm,
    Elders,
    Factories,
    Genome,
    Offspring,
    Population,
    Recipe,
    Run,
    Search,
    Variable,
    count,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class Islands(Algorithm):
    """Copies of a recipe in a ring. Now and then each sends its best rows to the next.

    Every island has the recipe's whole population, and all are evaluated in one batch.
    """

    listed_under = "Around another algorithm"

    algorithm: Recipe = slot("algorithm", "nsga2", "the recipe on each island", positional=True)
    islands: int = count(4, "number of islands", maximum=10_000)
    interval: int = count(10, "generations between migrations")
    migrants: int = count(5, "rows that each island sends", minimum=0)
    population: int | None = count(None, "replaces the recipe's population", minimum=2)
    encoding: Any = slot("encoding", None, "replaces the recipe's encoding")

    def __attrs_post_init__(self) -> None:
        if type(self.algorithm).search is not Recipe.search:
            raise mc.ConfigError(f"{self.algorithm} has a loop of its own; islands need a recipe.")
        given = {"population": self.population, "encoding": self.encoding}
        if changes := {name: value for name, value in given.items() if value is not None}:
            object.__setattr__(self, "algorithm", self.algorithm.replace(**changes))

    def genome(self, variables: Mapping[str, Variable]) -> Genome:
        return self.algorithm.genome(variables)

    def search(self, run: Run) -> Search:
        recipe = self.algorithm
        children = yield run.sample(self.islands * recipe.population)
        # Dealt out like cards, so that starting designs reach every island.
        first = np.arange(len(children)).reshape(-1, self.islands).T
        states = [recipe.survive(None, children.take(rows), run) for rows in first]
        shares = np.arange(len(children)).reshape(self.islands, -1)
        for generation in itertools.count(1):
            run.best = Population.join(*map(recipe.answer, states))
            children = yield Offspring.join(*(recipe.breed(elders, run) for elders in states))
            arrivals = [children.take(rows) for rows in shares]
            if generation % self.interval == 0 and self.islands > 1:
                arrivals = [
                    own.join(self._emigrants(states[n - 1])) for n, own in enumerate(arrivals)
                ]
            states = [
                recipe.survive(elders.population, newcomers, run)
                for elders, newcomers in zip(states, arrivals, strict=True)
            ]

    def _emigrants(self, elders: Elders) -> Population:
        order = np.lexsort((elders.scores, elders.population.ranks))
        return elders.population.take(order[: self.migrants])


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"islands": Islands}
