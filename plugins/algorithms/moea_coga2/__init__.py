"""COGA-II and its parts."""

import attrs

import moeacore as mc
from moea_coga2.scores import UnweightedWinningScore, WinningScore
from moea_coga2.truncation import WinningSpread
from moeacore.parts import ArchiveRecipe, Factories, Fitness, Truncation, slot

MOEA_NEEDS = ["moea_encodings", "moea_operators"]


@attrs.frozen
class Coga2(ArchiveRecipe):
    """The improved compressed-objective GA (Boonlong, Chaiyaratana and Maneeratana 2010)."""

    listed_under = "Many objectives"
    aliases = ("COGA-II",)

    fitness: Fitness = slot("fitness", "winning_score", "scores the candidates for mating")
    truncation: Truncation = slot("truncation", "winning_spread", "picks the archive")


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"winning_score": WinningScore, "coga1_score": UnweightedWinningScore}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"winning_spread": WinningSpread}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"coga2": Coga2}
