"""ε-MOEA, and its boxes as a truncation."""

import math
from collections.abc import Iterator

import attrs
import numpy as np

import moeacore as mc
from moea_eps_moea.members import Members
from moeacore import boxes, pareto
from moeacore.parts import (
    Array,
    Breeder,
    Factories,
    Offspring,
    Population,
    Run,
    Search,
    Truncation,
    count,
    numbers,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]

_EPSILON_HELP = "box side for each objective; None follows the range of the front"
_CHEAP_GENES = 3000  # with more in one call of a variation, unused children cost too much

Draws = list[list[float]]
"""For each mating, three uniform numbers: two for the tournament and one for the archive."""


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
        first = yield run.sample(self.population)
        epsilon = self.per_objective("epsilon", run.objectives) if self.epsilon else None
        members, archive = Members(first), boxes.BoxArchive(first, epsilon)
        batches = self._batches(members, archive, run)
        while True:
            for _ in range(0, self.population, self.batch):
                run.best = archive.population
                children = yield next(batches)
                # The archive has seen every member, so it too rejects a child that one dominates.
                if members.admit(children, run.rng):
                    archive.add(children)
            archive.adapt(members.gathered())

    def _batches(
        self, members: Members, archive: boxes.BoxArchive, run: Run
    ) -> Iterator[Offspring]:
        """Each step's children, from the members and the archive as they are at that step.

        One call of the variation breeds for several steps, as it costs little more than for one.
        A step uses those children only if its draws still pick the same parents. Otherwise it
        breeds again with the same draws, since new ones would favour the older members.
        """
        pairs = (self.batch + 1) // 2
        # Other variations may learn from results, or take genes from another mating.
        is_plain = all(type(p).__module__.startswith("moea_operators.") for p in self.scheme.walk())
        # By the birthday problem, about √population matings pass before one has lost a parent.
        matings = min(math.isqrt(self.population), _CHEAP_GENES // run.genome.size)
        ahead = max(matings // pairs, 1) if is_plain else 1
        draws: Draws = []
        while True:
            draws += run.rng.random((ahead * pairs - len(draws), 3)).tolist()
            elders, mates = members.gathered(), _mates(draws, members, archive.population)
            rows = [row for place, elite in mates for row in (place, len(elders) + elite)]
            parents = elders.join(archive.population).take(rows)
            bred = run.vary(self.scheme, parents)
            for start in range(0, len(rows), 2 * pairs):
                planned = parents.genes[start : start + 2 * pairs]
                if start and not _still_picks(planned, draws[:pairs], members, archive.population):
                    break
                del draws[:pairs]
                yield bred.take(slice(start, start + self.batch))


def _mates(draws: Draws, members: Members, archive: Population) -> list[tuple[int, int]]:
    """For each mating, the place of a tournament's winner and a row of the archive."""
    # In this order a draw mostly keeps its design when another row of the archive is replaced.
    order = archive.cached("eps_moea", lambda: archive.f[:, 0].argsort(kind="stable"))
    size = len(members.genes)
    return [
        (members.winner(int(one * size), int(other * size)), order.item(int(elite * len(order))))
        for one, other, elite in draws
    ]


def _still_picks(genes: Array, draws: Draws, members: Members, archive: Population) -> bool:
    """Whether the draws pick parents with exactly these genes."""
    picked = b""
    for place, elite in _mates(draws, members, archive):
        picked += members.genes[place].tobytes() + archive.genes[elite].tobytes()
    return picked == genes.tobytes()


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"epsilon_boxes": EpsilonBoxes}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"eps_moea": EpsMoea}
