"""AGE-MOEA-II and its parts."""

import attrs

import moeacore as mc
from moea_agemoea2.surface import survival_scores
from moeacore.parts import Array, Factories, Fitness, Population, Run, Truncation, preset

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


def _standing(population: Population) -> Array:
    ranks = population.ranks
    return population.cached(
        "agemoea2", lambda: ranks + 1 / (2 + survival_scores(population.f, ranks == 0))
    )


@attrs.frozen
class RankAndGeodesic(Fitness):
    """AGE-MOEA-II's: the lower front wins, then the higher survival score."""

    scores_pool = True

    def __call__(self, population: Population, run: Run) -> Array:
        return _standing(population)


@attrs.frozen
class Geodesic(Truncation):
    """AGE-MOEA-II's: whole fronts, then rows that lie far apart along the fitted front."""

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        return _standing(population).argsort(kind="stable")[:size]


AGEMOEA2 = preset(
    "nsga2",
    "NSGA-II that fits the front's curvature, and spreads designs along it (Panichella 2022).",
    listed_under="General purpose",
    aliases=("AGE-MOEA-II",),
    fitness="rank_and_geodesic",
    truncation="geodesic",
)


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"rank_and_geodesic": RankAndGeodesic}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"geodesic": Geodesic}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"agemoea2": AGEMOEA2}
