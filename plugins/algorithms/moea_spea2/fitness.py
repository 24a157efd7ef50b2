"""SPEA2's fitness."""

import math

import attrs
import numpy as np

from moeacore import geometry, pareto
from moeacore.parts import Array, Fitness, Population, Run, flag

SCALED_HELP = "measure distances on objectives scaled to [0, 1]; the source does not"


def strengths_and_raw_fitness(population: Population) -> tuple[Array, Array]:
    """How many rows each row dominates, and the summed strengths of those that dominate it."""
    size = len(population)
    strengths, raw = np.zeros(size), np.zeros(size)
    losers = np.flatnonzero(population.ranks)  # nothing dominates the first front
    f, violation = np.asfortranarray(population.f), population.violation
    beaten = np.asfortranarray(f[losers])
    for rows in geometry.row_blocks(size, len(losers)):
        wins = pareto.dominates(
            f[rows, None], beaten, violation[rows, None], violation[losers]
        ).astype(float)
        strengths[rows] = wins @ np.ones(len(losers))
        raw[losers] += strengths[rows] @ wins
    return strengths, raw


def density(points: Array) -> Array:
    size = len(points)
    # Place 0 of a sorted row is the point itself, so place k is its k-th neighbour.
    k = min(math.isqrt(size), size - 1)
    squares = np.empty(size)
    for rows in geometry.row_blocks(size, size):
        block = geometry.squared_distances(points[rows], points)
        block.partition(k, axis=1)
        squares[rows] = block[:, k]
    return 1 / (np.sqrt(squares) + 2)


def fitness(population: Population, *, scaled: bool) -> Array:
    def compute() -> Array:
        points = geometry.normalise(population.f) if scaled else population.f
        return strengths_and_raw_fitness(population)[1] + density(points)

    return population.cached(("spea2", scaled), compute)


@attrs.frozen
class StrengthAndDensity(Fitness):
    """SPEA2's: the strengths of a row's dominators, plus a density from its k-th neighbour."""

    scores_pool = True

    scaled: bool = flag(False, SCALED_HELP)

    def __call__(self, population: Population, run: Run) -> Array:
        return fitness(population, scaled=self.scaled)
