"""ε-MOEA, and its boxes as a truncation."""

import operator

import attrs
import numpy as np

import moeacore as mc
from moeacore import boxes, pareto
from moeacore.parts import (
    Array,
    Breeder,
    Factories,
    Population,
    Run,
    Search,
    Truncation,
    count,
    numbers,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]

_EPSILON_HELP = "box side for each objective; None follows the range of the front"


@attrs.frozen
class EpsilonBoxes(Truncation):
    """Prefers the one best row of each ε-box, by the front of its box and then by crowding."""

    is_steady = True

    epsilon: tuple[float, ...] | None = numbers(None, _EPSILON_HELP, positive=True)

    def check(self, run: Run) -> None:
        if self.epsilon:
            self.per_objective("epsilon", run.objectives)

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        f, violation = population.f, population.violation
        if self.epsilon:
            epsilon = self.per_objective("epsilon", f.shape[1])
        else:
            epsilon = boxes.default_epsilon(f[population.ranks == 0])
        winners, fronts = boxes.box_winners(f, violation, epsilon)
        places = population.ranks + len(f)
        places[winners] = fronts
        return np.lexsort((-pareto.crowding(f, places), places, violation))[:size]


@attrs.frozen
class EpsMoea(Breeder):
    """The steady-state ε-MOEA (Deb, Mohan and Mishra 2003).

    Each mating joins a tournament winner of the population with a random member of the archive.
    """

    listed_under = "Known goals or precision"
    aliases = ("epsilon_moea",)

    population: int = count(100, "size of the population, and children per generation", minimum=2)
    epsilon: tuple[float, ...] | None = numbers(None, _EPSILON_HELP, positive=True)
    batch: int = count(2, "children that are evaluated together; raise it for workers")

    def check(self, run: Run) -> None:
        super().check(run)
        run.check_size(self.batch)
        if self.epsilon:
            self.per_objective("epsilon", run.objectives)

    def search(self, run: Run) -> Search:
        run.generation_size = self.population
        elders = yield run.sample(self.population)
        epsilon = self.per_objective("epsilon", run.objectives) if self.epsilon else None
        archive = boxes.BoxArchive(elders, epsilon)
        while True:
            for _ in range(0, self.population, self.batch):
                run.best = archive.population
                bred = run.vary(self.scheme, self._mates(elders, archive.population, run))
                children = yield bred.take(slice(self.batch)) if self.batch % 2 else bred
                elders = admit(elders, children, run.rng)
                archive.add(children)
            archive.adapt(elders)

    def _mates(self, elders: Population, archive: Population, run: Run) -> Population:
        rows = []
        for first, second, third in run.rng.random(((self.batch + 1) // 2, 3)).tolist():
            one, other = int(first * len(elders)), int(second * len(elders))
            rows += [
                other if _beats(elders, other, one) else one,
                len(elders) + int(third * len(archive)),
            ]
        return elders.join(archive).take(rows)


def _beats(population: Population, one: int, other: int) -> bool:
    if population.violation[one] or population.violation[other]:
        return bool(population.violation[one] < population.violation[other])
    a, b = population.f[one].tolist(), population.f[other].tolist()
    return a != b and all(map(operator.le, a, b))


def admit(elders: Population, children: Population, rng: np.random.Generator) -> Population:
    """Each child replaces a member that it dominates; or else, if none dominates it, any member."""
    size = len(elders)
    rows, columns, violations = np.arange(size), elders.f.T.copy(), elders.violation.copy()
    is_changed = False
    for row, violation in enumerate(children.violation.tolist()):
        f = children.f[row, :, None]
        if violation:
            beaten, is_dominated = violation < violations, violations < violation
        else:
            no_worse, no_better = (
                np.logical_and.reduce(f <= columns),
                np.logical_and.reduce(columns <= f),
            )
            beaten, is_dominated = (no_worse > no_better) | (violations > 0), no_better > no_worse
        victims = beaten.nonzero()[0]
        if len(victims) or not np.count_nonzero(is_dominated):
            draw = rng.random()
            victim = victims[int(draw * len(victims))] if len(victims) else int(draw * size)
            rows[victim], columns[:, victim], violations[victim] = size + row, f[:, 0], violation
            is_changed = True
    return elders.join(children).take(rows) if is_changed else elders


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"epsilon_boxes": EpsilonBoxes}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"eps_moea": EpsMoea}
