"""SPEA2 and its parts."""

import attrs

import moeacore as mc
from moea_spea2.fitness import StrengthAndDensity
from moea_spea2.truncation import NearestNeighbour
from moeacore.parts import ArchiveRecipe, Factories, Fitness, Truncation, slot

MOEA_NEEDS = ["moea_encodings", "moea_operators"]


@attrs.frozen
class Spea2(ArchiveRecipe):
    """The improved strength Pareto EA (Zitzler, Laumanns and Thiele 2002)."""

    listed_under = "General purpose"
    aliases = ("SPEA-II",)

    fitness: Fitness = slot("fitness", "strength_and_density", "scores the candidates for mating")
    truncation: Truncation = slot("truncation", "nearest_neighbour", "picks the archive")


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"strength_and_density": StrengthAndDensity}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"nearest_neighbour": NearestNeighbour}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"spea2": Spea2}
