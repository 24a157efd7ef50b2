"""The first NSGA and its fitness."""

import attrs
import numpy as np

import moeacore as mc
from moeacore import niching
from moeacore.parts import Array, Factories, Fitness, Population, Run, number, option, preset

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class SharedDepth(Fitness):
    """NSGA's: a fitness shared within each front, and always below that of the front before."""

    radius: float | None = number(None, "niche radius in the unit cube", positive=True)
    space: str = option("decision", "where distances are measured", niching.SPACES)
    step: float = number(
        0.7,
        "a front starts at this share of the least fitness before it; near 1 hardly selects",
        maximum=1,
        positive=True,
    )

    def __call__(self, population: Population, run: Run) -> Array:
        ranks, points = population.ranks, niching.points_in(self.space, population, run)
        radius = self.radius or niching.default_radius(self.space, points, run.genome)
        niches = niching.niche_counts(points, radius, 2, ranks)
        fullest = np.zeros(ranks.max() + 1)
        np.maximum.at(fullest, ranks, niches)
        dummy = len(ranks) * np.concatenate([[1.0], (self.step / fullest[:-1]).cumprod()])
        # Hundreds of crowded fronts would underflow to 0, which is no longer a fitness.
        return -np.maximum(dummy[ranks] / niches, 1e-290)


NSGA = preset(
    "nsga2",
    "The first non-dominated sorting GA (Srinivas and Deb 1994). It is not elitist.",
    listed_under="For study",
    fitness="shared_depth",
    selection="stochastic_remainder",
    truncation="generational",
)


@mc.hookimpl
def moea_fitnesses() -> Factories:
    return {"shared_depth": SharedDepth}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"nsga": NSGA}
