"""The GA whose members die of old age."""

import attrs
import numpy as np

import moeacore as mc
from moea_lifetime_ga import rates
from moeacore import geometry
from moeacore.parts import (
    Array,
    Breeder,
    Factories,
    Fitness,
    Population,
    Run,
    Search,
    Selection,
    Variation,
    count,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


def lifetimes(scores: Array, shortest: int, longest: int) -> Array:
    """Straight lines from the best score to the mean, and from the mean to the worst."""
    scores = geometry.normalise(scores)
    middle = (shortest + longest) / 2
    if not scores.any():
        return np.full(len(scores), middle)
    return np.interp(scores, [0, scores.mean(), 1], [longest, middle, shortest])


@attrs.frozen
class LifetimeGa(Breeder):
    """A GA that adapts its rates, and its size by lifetimes (Bäck, Eiben and van der Vaart 2000).

    The fitter a row is at birth, the longer it lives. The fittest row does not age.
    """

    listed_under = "For study"

    population: int = count(60, "size of the first population", minimum=2)
    children: int = count(20, "children per generation")
    shortest: int = count(1, "generations that the worst child lives")
    longest: int = count(11, "generations that the best child lives")
    variation: Variation = slot("variation", "encoded_rates", "how parents become children")
    fitness: Fitness = slot("fitness", "rank_and_crowding", "decides on mating and lifetimes")
    selection: Selection = slot("selection", "tournament", "picks the parents")

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        if self.shortest > self.longest:
            raise mc.ConfigError("shortest must not be above longest.")

    def check(self, run: Run) -> None:
        run.check_size(self.population + self.children * self.longest)
        super().check(run)

    def search(self, run: Run) -> Search:
        pool, left = (yield run.sample(self.population)), np.zeros(0)
        while True:
            scores = run.score(self.fitness, pool)
            left = left - (np.arange(len(left)) != scores.argmin())
            granted = lifetimes(scores, self.shortest, self.longest)
            left = np.concatenate([left, granted[len(left) :]])
            is_alive = left > 0
            pool, scores, left = pool.take(is_alive), scores[is_alive], left[is_alive]
            self._publish(pool, run)
            parents = run.select(self.selection, pool, scores, self.children + self.children % 2)
            children = run.vary(self.scheme, pool.take(parents))
            pool = pool.join((yield children.take(slice(self.children))))

    def _publish(self, pool: Population, run: Run) -> None:
        run.best, run.notes["population"] = pool, len(pool)
        bits = pool.columns.get(rates.COLUMN)
        if bits is not None and len(bits := bits[np.isfinite(bits[:, 0])]):
            run.notes["crossover rate"] = float(rates.crossover_rates(bits).mean())
            run.notes["mutation rate"] = float(rates.mutation_rates(bits).mean())


@mc.hookimpl
def moea_variations() -> Factories:
    return {"encoded_rates": rates.EncodedRates}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"lifetime_ga": LifetimeGa}
