"""Harik and Lobo's race of doubling populations."""

import attrs
import numpy as np

import moeacore as mc
from moeacore import niching
from moeacore.parts import (
    Elders,
    Factories,
    Fitness,
    Population,
    Recipe,
    Run,
    Search,
    Selection,
    Truncation,
    Variation,
    count,
    limits,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]

_NO_MUTATION = (
    "standard(crossover=mixed_crossover(numbers=sbx(rate=0.5), bits=uniform(rate=0.5), "
    "choices=uniform(rate=0.5), permutations=order(rate=0.5)), "
    "mutation=mixed_mutation(numbers=polynomial(rate=0), bits=bit_flip(rate=0), "
    "choices=reset(rate=0), permutations=inversion(rate=0)))"
)


def _turn(counter: int) -> int:
    """The number of zeros that end `counter` in base 4."""
    return ((counter & -counter).bit_length() - 1) // 2 if counter else 0


@attrs.frozen
class ParameterlessGa(Recipe):
    """The parameter-less GA (Harik and Lobo 1999): populations of doubling size run a race.

    Each has a quarter of the generations of the one before, and ends when a larger one has the
    better mean score or when its rows are all alike. The result is an archive of all of them.
    """

    listed_under = "For study"

    population: int = count(16, "size of the first population", minimum=2)
    largest: int = count(10_000, "no population doubles beyond this size", minimum=2)
    archive: int = count(100, "size of the result")
    variation: Variation = slot("variation", _NO_MUTATION, "how parents become children")
    fitness: Fitness = slot("fitness", "rank_and_crowding", "for mating, and for the race")
    selection: Selection = slot("selection", "tournament(size=4)", "picks the parents")
    truncation: Truncation = slot("truncation", "generational", "picks the survivors")
    thinning: Truncation = slot("truncation", "crowding", "thins the archive")

    def search(self, run: Run) -> Search:
        racers: list[Elders] = []
        size, counter = self.population, 0
        largest = min(self.largest, limits.GENES_PER_BATCH // run.genome.size)
        while True:
            place, counter = min(_turn(counter), len(racers)), counter + 1
            if place == len(racers) and racers and len(racers[-1].scores) == size:
                place -= 1  # the sizes have reached their limit
            if place == len(racers):
                children = yield run.sample(size)
                racers.append(self.survive(None, children, run, size))
                size *= 2 if 2 * size <= largest else 1
            else:
                elders = racers[place]
                children = yield self.breed(elders, run, len(elders.scores))
                racers[place] = self.survive(elders.population, children, run, len(children))
            found = children if run.best is None else run.best.join(children)
            run.best = niching.archive_of(found, self.thinning, self.archive, run)
            run.notes["largest population"] = len(racers[-1].scores)
            if ended := self._ended([racer.population for racer in racers], place, run):
                racers = [racer for n, racer in enumerate(racers) if n not in ended]
                counter = 0

    def _ended(self, racers: list[Population], place: int, run: Run) -> list[int]:
        """Who drops out after the turn of the population at `place`."""
        own = racers[place]
        ended = [] if np.ptp(own.genes, axis=0).any() else [place]
        for smaller, other in enumerate(racers[:place]):
            # Scores on several objectives mean something only within one pool.
            scores = run.score(self.fitness, own.join(other))
            if scores[: len(own)].mean() < scores[len(own) :].mean():
                ended.append(smaller)
        return ended


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"parameterless_ga": ParameterlessGa}
