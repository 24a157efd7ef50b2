"""SMS-EMOA and its truncation."""

import statistics
from typing import Any

import attrs
import moocore
import numpy as np

import moeacore as mc
from moea_smsemoa import contributions
from moea_smsemoa.rays import RayThinning
from moeacore import geometry
from moeacore.parts import (
    ArchiveRecipe,
    Array,
    Factories,
    Fitness,
    FrontTruncation,
    Run,
    Truncation,
    count,
    number,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_operators"]

_LEAST_SHRINKAGE = 0.1  # one early outlier must not silence an objective for good


def _shrinkage(f: Array, memory: dict[str, Any]) -> Array:
    """What is left of each objective's widest range, relative to the median objective; at most 1.

    Scaled back up to [0, 1], a shrunken objective would look like a pure cost and shrink further,
    until the front had lost that dimension.
    """
    spans = np.maximum(f.max(axis=0) * 0.5 - f.min(axis=0) * 0.5, 1e-300)
    memory["widest"] = widest = np.maximum(spans, memory.get("widest", 0.0))
    left = np.maximum(spans / widest, 1e-300)
    return (left / statistics.median(left.tolist())).clip(_LEAST_SHRINKAGE, 1)


@attrs.frozen
class LeastContribution(FrontTruncation):
    """SMS-EMOA's: drops the row that adds least hypervolume, one at a time, on scaled objectives.

    Contributions are exact for up to three objectives, and estimated along rays for more.
    """

    margin: float = number(
        10, "how far the reference lies beyond the front, in ranges", maximum=1e6, positive=True
    )
    rays: int = count(3000, "rays of the estimate", minimum=100)

    def thin(self, f: Array, count: int, run: Run) -> Array:
        points, reference = geometry.normalise(f), 1 + self.margin
        # A front of equally infeasible rows may hold dominated ones, which add nothing.
        is_useful = moocore.is_nondominated(points)
        useful = np.flatnonzero(is_useful)
        if len(useful) <= count:
            return (~is_useful).argsort(kind="stable")[:count]
        points = points[useful]
        if f.shape[1] == 2:
            return useful[contributions.thin_curve(points, count, reference)]
        if f.shape[1] == 3:
            return useful[contributions.thin_exactly(points, count, reference)]
        memory = run.memory(self)
        if "rays" not in memory:
            # Seen from far away, the whole front would fall between two rays.
            memory["rays"] = RayThinning(self.rays, min(reference, 1.5))
        return useful[memory["rays"](f[useful], _shrinkage(f, memory), count)]


@attrs.frozen
class SmsEmoa(ArchiveRecipe):
    """Selection by hypervolume contribution (Beume, Naujoks and Emmerich 2007).

    A generation has many children. With population=2 and archive=100 it is near the paper's
    steady state.
    """

    listed_under = "Start here"

    fitness: Fitness = slot("fitness", "dominance_depth", "scores the candidates for mating")
    truncation: Truncation = slot("truncation", "hypervolume", "picks the survivors")


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"hypervolume": LeastContribution}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"smsemoa": SmsEmoa}
