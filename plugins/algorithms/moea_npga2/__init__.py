"""NPGA 2 and its tournament."""

import attrs
import numpy as np

import moeacore as mc
from moeacore import geometry, niching
from moeacore.parts import Array, Factories, Population, Run, Selection, count, number, preset

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class NichedTournament(Selection):
    """NPGA 2's: the best score wins, and of equals the one with the fewest winners near it so far.

    This is the continuously updated sharing of Oei, Goldberg and Chang (1991).
    """

    size: int = count(4, "rows per tournament", maximum=1000)
    radius: float | None = number(None, "niche radius on scaled objectives", positive=True)

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        points = geometry.normalise(population.f)
        radius = self.radius or niching.default_radius("objective", points)
        entrants = run.rng.integers(0, len(points), (count, self.size))
        is_beaten = scores[entrants] > scores[entrants].min(axis=1, keepdims=True)
        handicaps = np.where(is_beaten, np.inf, 0.0)
        winners, niches = np.empty(count, dtype=np.intp), np.zeros(len(points))
        for place, rows in enumerate(entrants):
            winners[place] = winner = rows[(niches[rows] + handicaps[place]).argmin()]
            offsets = points - points[winner]
            niches += np.maximum(1 - np.sqrt(np.einsum("ij,ij->i", offsets, offsets)) / radius, 0)
        return winners


NPGA2 = preset(
    "nsga2",
    "The second niched Pareto GA (Erickson, Mayer and Horn 2001). It is not elitist.",
    listed_under="For study",
    aliases=("NPGA-II",),
    fitness="dominance_rank",
    selection="niched_tournament",
    truncation="generational",
)


@mc.hookimpl
def moea_selections() -> Factories:
    return {"niched_tournament": NichedTournament}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"npga2": NPGA2}
