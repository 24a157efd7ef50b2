"""A population on a torus. Row k sits on node k, and so does the k-th child."""

import math

import attrs
import numpy as np

import moeacore as mc
from moeacore.parts import (
    Array,
    Factories,
    Fitness,
    Population,
    Run,
    Selection,
    Truncation,
    count,
    preset,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class TorusNeighbours(Selection):
    """The k-th parent is the better of two rows from node k of a torus and its four neighbours.

    Each line of nodes runs on into the next, so that any number of rows fills the torus.
    """

    width: int | None = count(None, "nodes in a line; None is the root of the population")

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        width = self.width or round(math.sqrt(len(scores)))
        steps = run.rng.choice([0, -1, 1, -width, width], (2, count))
        one, other = (np.arange(count) + steps) % len(scores)
        return np.where(scores[one] < scores[other], one, other)


@attrs.frozen
class NodeReplacement(Truncation):
    """The k-th child takes the k-th member's place, unless it scores worse. Nobody else moves."""

    fitness: Fitness = slot("fitness", "rank_and_crowding", "judges the two", positional=True)

    def __call__(self, population: Population, size: int, run: Run) -> Array:
        rows = np.arange(len(population))
        scores, nodes = run.score(self.fitness, population), rows % size
        order = np.lexsort((-rows, scores, population.violation, nodes))
        return order[nodes[order].searchsorted(np.arange(size))]


TORUS = preset(
    "nsga2",
    "A GA whose members mate and compete only near their node of a torus (after Laumanns 1998).",
    listed_under="For study",
    selection="torus",
    truncation="node_replacement",
)


@mc.hookimpl
def moea_selections() -> Factories:
    return {"torus": TorusNeighbours}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"node_replacement": NodeReplacement}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"torus": TORUS}
