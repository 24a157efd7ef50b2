"""The first SPEA and its parts."""

import attrs
import numpy as np

import moeacore as mc
from moea_spea.clustering import Clustering
from moeacore import geometry, pareto
from moeacore.parts import (
    Array,
    ExternalArchiveRecipe,
    Factories,
    Fitness,
    Population,
    Run,
    Truncation,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]


@attrs.frozen
class Strength(Fitness):
    """SPEA's: an elite scores the share of rows it dominates; others 1 plus their elites' scores.

    The elites are the archive or, in a recipe without an external one, the non-dominated rows.
    """

    def __call__(self, population: Population, run: Run) -> Array:
        f, violation = population.f, population.violation
        archived = population.columns.get("archived")
        is_elite = population.ranks == 0 if archived is None else archived == 1
        elites, others = np.flatnonzero(is_elite), np.flatnonzero(~is_elite)
        scores = np.ones(len(f))
        for block in geometry.row_blocks(len(elites), len(others) * f.shape[1]):
            rows = elites[block, None]
            wins = pareto.dominates(f[rows], f[others], violation[rows], violation[others])
            scores[rows[:, 0]] = strengths = wins.sum(axis=1) / (len(others) + 1)
            is_equal = (f[rows] == f[others]).all(axis=2) & (violation[rows] == violation[others])
            scores[others] += strengths @ (wins | is_equal)
        return pareto.feasible_first(scores, violation)


@attrs.frozen
class Spea(ExternalArchiveRecipe):
    """The first strength Pareto EA (Zitzler and Thiele 1999)."""

    listed_under = "For study"

    fitness: Fitness = slot("fitness", "strength", "scores the archive and the population")
    truncation: Truncation = slot("truncation", "clustering", "thins the archive")


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"strength": Strength}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"clustering": Clustering}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"spea": Spea}
