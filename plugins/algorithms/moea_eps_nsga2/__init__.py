"""ε-NSGA-II."""

import attrs

import moeacore as mc
from moeacore import boxes
from moeacore.parts import Factories, Recipe, Run, Search, count, number, numbers

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class EpsNsga2(Recipe):
    """NSGA-II with an ε-box archive and a population that doubles (Devireddy and Reed 2004).

    Each new population starts from the archive, and is filled up at random.
    """

    listed_under = "Known goals or precision"
    aliases = ("eps-NSGA-II", "epsilon_nsga2")

    population: int = count(5, "size of the first population", minimum=2)
    largest: int = count(1000, "the population stops doubling at this size", minimum=2)
    epoch: int = count(100, "generations with each size")
    epsilon: tuple[float, ...] | None = numbers(
        None, "box side for each objective; None follows the range of the front", positive=True
    )
    min_change: float = number(
        0, "stop when an epoch changes the archive's size by less than this share", maximum=1
    )

    @property
    def stops_itself(self) -> bool:
        return self.min_change > 0

    def check(self, run: Run) -> None:
        super().check(run)
        run.check_size(self.largest)
        if self.epsilon:
            self.per_objective("epsilon", run.objectives)

    def search(self, run: Run) -> Search:
        epsilon = self.per_objective("epsilon", run.objectives) if self.epsilon else None
        size, archived = self.population, 0
        first = yield run.sample(max(size, run.given))
        archive = boxes.BoxArchive(first, epsilon)
        while True:
            run.notes["population"] = size
            elders = self.survive(None, first, run, size)
            for _ in range(self.epoch):
                run.best = archive.population
                children = yield self.breed(elders, run, size)
                elders = self.survive(elders.population, children, run, size)
                archive.add(children)
                archive.adapt(elders.population)
            run.best = archive.population
            if abs(len(archive.population) - archived) < self.min_change * archived:
                return
            size, archived = max(size, min(2 * size, self.largest)), len(archive.population)
            injected = archive.population.take(run.rng.permutation(archived)[: size - 1])
            newcomers = yield run.sample(size - len(injected))
            archive.add(newcomers)
            first = injected.join(newcomers)


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"eps_nsga2": EpsNsga2}
