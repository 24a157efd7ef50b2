"""Random search, the baseline that any method should beat."""

import attrs

import moeacore as mc
from moeacore.parts import Algorithm, Factories, Run, Search, Truncation, count, slot

MOEA_NEEDS = ["moea_encodings", "moea_nsga2"]


@attrs.frozen
class RandomSearch(Algorithm):
    """Uniformly random designs, of which the non-dominated ones are kept."""

    listed_under = "For study"

    population: int = count(100, "designs per batch, and the most that are kept")
    truncation: Truncation = slot("truncation", "crowding", "thins the front")

    @property
    def overlaps(self) -> bool:
        return True

    def search(self, run: Run) -> Search:
        run.generation_size = self.population
        pool = yield run.sample(run.wanted or self.population)
        while True:
            front = pool.front()
            run.best = front = front.take(run.truncate(self.truncation, front, self.population))
            pool = front.join((yield run.sample(run.wanted or self.population)))


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"random": RandomSearch}
