"""Helps plugins keep a population diverse: by fitness sharing, near mates, grids and archives."""

import math

import numpy as np

from moeacore import geometry
from moeacore._base.arrays import Array
from moeacore._engine.genome import Genome
from moeacore._engine.part import Truncation
from moeacore._engine.population import Population
from moeacore._engine.run import Run

__all__ = [
    "SPACES",
    "archive_of",
    "default_radius",
    "grid_cells",
    "near_mates",
    "niche_counts",
    "points_in",
    "proportions",
]

SPACES = ("objective", "decision", "genotype")
"""Where distances can be measured: among objectives, designs or genes."""
_LOWEST_TENTH = -1.2816  # of the normal distribution


def proportions(scores: Array) -> Array:
    """Shares that sum to 1, from scores where lower is better.

    Scores that are all negative are taken as a fitness, negated. Otherwise the fitness is a
    constant minus the score, with the constant one n-th of the range above the worst.
    """
    scores = np.asarray(scores, dtype=float)
    if scores.max() < 0:
        fitness = scores / scores.min()
    else:
        fitness = 1 + 1 / len(scores) - geometry.normalise(scores)
    return fitness / fitness.sum()


def points_in(space: str, population: Population, run: Run) -> Array:
    """The rows as points in the unit cube: by the range of the objectives, or by the bounds.

    In genotype space genes are not decoded, so the squared distance counts the bits that differ.
    """
    if space == "genotype":
        return run.genome.to_unit(population.genes)
    if space == "decision":
        return run.genome.positions(population.genes)
    return geometry.normalise(population.f)


def default_radius(space: str, points: Array, genome: Genome | None = None) -> float:
    """A niche radius for points in the unit cube.

    In objective space it is the side at which one box per point covers the largest possible
    front. In the other spaces it leaves room for ten niches. With the bits of a `genome`, that is
    the distance within which a tenth of all random pairs lie.
    """
    count, dimensions = points.shape
    if space == "objective":
        return float((dimensions / count) ** (1 / max(dimensions - 1, 1)))
    bits = np.count_nonzero(genome.kinds == "bit") if genome and space == "genotype" else 0
    differing = max(0.5 * (bits + _LOWEST_TENTH * math.sqrt(bits)), 0)
    return max(float(0.5 / 10 ** (1 / dimensions)), math.sqrt(differing))


def niche_counts(points: Array, radius: float, alpha: float, groups: Array | None = None) -> Array:
    """The sum of 1 - (d / radius)^alpha over the points within reach, or those of its group."""
    counts = np.empty(len(points))
    for rows in geometry.row_blocks(len(points), len(points)):
        reach = np.minimum(geometry.distances(points[rows], points), radius) / radius
        shares = 1 - reach**alpha
        if groups is not None:
            shares *= groups[rows, None] == groups
        counts[rows] = shares.sum(axis=1)
    return counts


def near_mates(pool: Array, points: Array, radius: float, rng: np.random.Generator) -> Array:
    """The rows of `pool`, each second one replaced by a random other near the one before it.

    `radius` is a share of the unit cube's diagonal. With none so near, the nearest is taken.
    """
    points, reach = points[pool], radius * math.sqrt(points.shape[1])
    parents, firsts = pool.copy(), np.arange(0, len(pool) - 1, 2)
    for block in geometry.row_blocks(len(firsts), len(pool)):
        rows = firsts[block]
        away = geometry.distances(points[rows], points)
        away[pool[rows, None] == pool] = np.inf
        keys = np.where(away <= reach, -rng.random(away.shape), away)
        parents[rows + 1] = pool[keys.argmin(axis=1)]
    return parents


def grid_cells(f: Array, divisions: int | None) -> Array:
    """For each row, a number that only the rows of its cell share, in a grid over their range.

    By default there are 32 divisions for two objectives, and fewer for more.
    """
    objectives = f.shape[1]
    divisions = divisions or max(2, round(32 ** (1 / max(objectives - 1, 1))))
    columns = f.T.copy() * 0.5  # halved so that no difference overflows
    columns -= np.minimum.reduce(columns, 1, keepdims=True)
    columns /= np.maximum(np.maximum.reduce(columns, 1, keepdims=True), 1e-300)
    places = np.minimum((columns * divisions).astype(np.int64), divisions - 1)
    if divisions**objectives <= 4096:
        return divisions ** np.arange(objectives) @ places
    return np.unique(places, axis=1, return_inverse=True)[1].ravel()


def archive_of(pool: Population, truncation: Truncation, size: int, run: Run) -> Population:
    """At most `size` non-dominated rows. Of those with equal objectives, the first stays."""
    front = pool.front()
    order = np.lexsort(front.f.T)
    is_first = np.ones(len(front), dtype=bool)
    is_first[order[1:]] = (front.f[order[1:]] != front.f[order[:-1]]).any(axis=1)
    front = front.take(is_first)
    return front.take(run.truncate(truncation, front, size))
