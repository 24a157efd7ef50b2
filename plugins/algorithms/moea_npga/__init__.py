"""NPGA and its parts."""

import attrs
import numpy as np

import moeacore as mc
from moeacore import geometry, niching, pareto
from moeacore.parts import (
    Array,
    Factories,
    Fitness,
    Population,
    Run,
    Selection,
    count,
    number,
    preset,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class NicheCount(Fitness):
    """NPGA's: how crowded a row's neighbourhood in objective space is. It ignores dominance."""

    radius: float | None = number(None, "niche radius on scaled objectives", positive=True)

    def __call__(self, population: Population, run: Run) -> Array:
        points = geometry.normalise(population.f)
        radius = self.radius or niching.default_radius("objective", points)
        return pareto.feasible_first(niching.niche_counts(points, radius, 2), population.violation)


@attrs.frozen
class DominationTournament(Selection):
    """NPGA's: of two rows, the one that a random sample does not dominate; else the fitter."""

    sample: int = count(10, "size of the comparison set, drawn anew for each tournament")

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        f, violation, size = population.f, population.violation, len(scores)
        pairs = run.rng.integers(0, size, (count, 2))
        is_beaten = np.empty((count, 2), dtype=bool)
        for rows in geometry.row_blocks(count, self.sample * f.shape[1]):
            rivals = pairs[rows, :, None]
            sample = run.rng.integers(0, size, (len(rivals), 1, self.sample))
            wins = pareto.dominates(f[sample], f[rivals], violation[sample], violation[rivals])
            is_beaten[rows] = wins.any(axis=2)
        (one, other), (one_beaten, other_beaten) = pairs.T, is_beaten.T
        one_wins = np.where(one_beaten == other_beaten, scores[one] < scores[other], other_beaten)
        return np.where(one_wins, one, other)


NPGA = preset(
    "nsga2",
    "The niched Pareto GA (Horn, Nafpliotis and Goldberg 1994). It is not elitist.",
    listed_under="For study",
    fitness="niche_count",
    selection="domination_tournament",
    truncation="generational",
)


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"niche_count": NicheCount}


@mc.hookimpl
def moea_selections() -> Factories:
    return {"domination_tournament": DominationTournament}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"npga": NPGA}
