"""The micro-GA: a tiny population that starts again and again from a memory."""

import itertools

import attrs
import numpy as np

import moeacore as mc
from moeacore import niching, pareto
from moeacore.parts import (
    Array,
    Breeder,
    Factories,
    Fitness,
    Population,
    Run,
    Search,
    Selection,
    Truncation,
    count,
    number,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators", "moea_paes"]

_GENERATION = 100
_WINNERS = 2


@attrs.frozen
class MicroGa(Breeder):
    """The micro-GA for several objectives (Coello Coello and Toscano Pulido 2001).

    A few rows from a memory evolve briefly. The best go to an archive, and back to the memory,
    of which one part never changes. A hundred children count as a generation.
    """

    listed_under = "For study"

    population: int = count(4, "rows that evolve together", minimum=2)
    memory: int = count(50, "rows that each cycle draws its population from", minimum=2)
    fixed: float = number(0.3, "share of the memory that is never replaced", maximum=1)
    cycle: int = count(2, "rounds of breeding before the population starts again")
    refresh: int = count(25, "cycles between refills of the memory from the archive")
    archive: int = count(100, "size of the archive")
    fitness: Fitness = slot("fitness", "dominance_rank", "scores the candidates for mating")
    selection: Selection = slot("selection", "tournament", "picks the parents")
    truncation: Truncation = slot("truncation", "grid", "thins the archive, and picks the refill")

    def check(self, run: Run) -> None:
        run.check_size(max(self.population, self.memory))
        super().check(run)

    def search(self, run: Run) -> Search:
        run.generation_size = _GENERATION
        memory = yield run.sample(self.memory)
        run.best = archive = niching.archive_of(memory, self.truncation, self.archive, run)
        replaceable = np.arange(self.memory - round(self.fixed * self.memory))
        for cycles in itertools.count(1):
            rows = run.rng.choice(self.memory, self.population, self.population > self.memory)
            working = memory.take(rows)
            for _ in range(self.cycle):
                scores = run.score(self.fitness, working)
                parents = run.select(self.selection, working, scores, self.population)
                children = yield run.vary(self.scheme, working.take(parents))
                working = _some_of_the_front(working, 1, run).join(children)
                run.best = archive.join(working)
            winners = _some_of_the_front(working, _WINNERS, run)
            archive = niching.archive_of(archive.join(winners), self.truncation, self.archive, run)
            if not len(replaceable):
                continue
            places = run.rng.permutation(replaceable)[: len(winners)]
            winners, held = winners.take(np.arange(len(places))), memory.take(places)
            wins = pareto.dominates(winners.f, held.f, winners.violation, held.violation)
            memory = _replaced(memory, places[wins], winners.take(wins))
            if cycles % self.refresh == 0:
                spread = archive.take(run.truncate(self.truncation, archive, len(replaceable)))
                memory = _replaced(memory, run.rng.permutation(replaceable)[: len(spread)], spread)


def _some_of_the_front(population: Population, most: int, run: Run) -> Population:
    return population.take(run.rng.permutation(np.flatnonzero(population.ranks == 0))[:most])


def _replaced(memory: Population, places: Array, newcomers: Population) -> Population:
    if not len(places):
        return memory
    rows = np.arange(len(memory))
    rows[places] = len(memory) + np.arange(len(places))
    return memory.join(newcomers).take(rows)


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"micro_ga": MicroGa}
