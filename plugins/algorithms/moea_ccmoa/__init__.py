"""CCMOA and its parts."""

import attrs
import numpy as np

import moeacore as mc
from moea_ccmoa.variation import Cooperative
from moeacore import geometry, pareto
from moeacore.parts import (
    ArchiveRecipe,
    Array,
    Factories,
    Fitness,
    Population,
    Run,
    Selection,
    Truncation,
    Variation,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]


@attrs.frozen
class SummedDistance(Selection):
    """CCMOA's binary tournament: a tie goes to the row farther from the parents so far."""

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        columns = np.ascontiguousarray(geometry.normalise(population.f).T)
        summed, parents = np.zeros(len(scores)), []
        for one, other in run.rng.integers(0, len(scores), (count, 2)).tolist():
            winner = other if (scores[other], -summed[other]) < (scores[one], -summed[one]) else one
            offsets = columns - columns[:, winner, None]
            summed += np.sqrt(np.add.reduce(offsets * offsets))
            parents.append(winner)
        # Mates are drawn from the pool at random; in the order of choice they would be far apart.
        return run.rng.permutation(np.array(parents, dtype=np.intp))


@attrs.frozen
class FarthestPoint(Truncation):
    """CCMOA's: the extremes, then again and again the row farthest from those kept.

    If too few rows are non-dominated, those with the fewest dominators fill up.
    """

    is_steady = True

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        front = np.flatnonzero(population.ranks == 0)
        if len(front) <= size:
            return pareto.least_dominated(population.f, population.violation, size)
        f = population.f[front]
        extremes = geometry.extreme_rows(f, run.rng.random(len(f)))
        return front[geometry.farthest_points(geometry.normalise(f), size, extremes)]


@attrs.frozen
class Ccmoa(ArchiveRecipe):
    """The co-operative co-evolutionary multi-objective algorithm, for weakly coupled variables."""

    listed_under = "General purpose"

    variation: Variation = slot("variation", "cooperative", "how parents become children")
    fitness: Fitness = slot("fitness", "dominance_rank", "scores the candidates for mating")
    selection: Selection = slot("selection", "summed_distance", "picks the parents")
    truncation: Truncation = slot("truncation", "farthest_point", "picks the archive")


@mc.hookimpl
def moea_selections() -> Factories:
    return {"summed_distance": SummedDistance}


@mc.hookimpl
def moea_variations() -> Factories:
    return {"cooperative": Cooperative}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"farthest_point": FarthestPoint}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"ccmoa": Ccmoa}
