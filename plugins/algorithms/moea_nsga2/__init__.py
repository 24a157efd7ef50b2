"""NSGA-II and its parts."""

from typing import Any

import attrs

import moeacore as mc
from moea_nsga2.first_front import least_crowded_in_front
from moeacore import niching, pareto
from moeacore.parts import Array, Factories, Fitness, Population, Recipe, Run, Truncation, option

MOEA_NEEDS = ["moea_encodings", "moea_operators"]


def _space() -> Any:
    return option("objective", "where crowding is measured", niching.SPACES)


def _crowded_comparison(population: Population, space: str, run: Run) -> Array:
    def scores() -> Array:
        if space == "objective":
            crowding = population.crowding
        else:
            crowding = pareto.crowding(niching.points_in(space, population, run), population.ranks)
        return population.ranks + 1.0 / (2.0 + crowding)

    return population.cached(("nsga2", space), scores)


@attrs.frozen
class RankAndCrowding(Fitness):
    """NSGA-II's crowded comparison: the lower front wins, then the larger crowding distance."""

    scores_pool = True

    space: str = _space()

    def __call__(self, population: Population, run: Run) -> Array:
        return _crowded_comparison(population, self.space, run)


@attrs.frozen
class Crowding(Truncation):
    """Whole fronts while they fit, then the rows with the largest crowding distance."""

    is_steady = True

    space: str = _space()

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        return _crowded_comparison(population, self.space, run).argsort(kind="stable")[:size]

    def thin_first_front(
        self, fitness: Fitness, population: Population, size: int
    ) -> tuple[Array, Array] | None:
        if type(self) is not Crowding or type(fitness) is not RankAndCrowding:
            return None
        if population.f.shape[1] != 2 or not self.space == fitness.space == "objective":
            return None
        if len(population.violation.nonzero()[0]):
            return None
        rows, scores = least_crowded_in_front(population.f, size)
        return (rows, scores) if len(rows) == size else None


@attrs.frozen
class Nsga2(Recipe):
    """The elitist non-dominated sorting GA (Deb, Pratap, Agarwal and Meyarivan 2002)."""

    listed_under = "Start here"
    aliases = ("NSGA-II",)


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"rank_and_crowding": RankAndCrowding}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"crowding": Crowding}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"nsga2": Nsga2}
