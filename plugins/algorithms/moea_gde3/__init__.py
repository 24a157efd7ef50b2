"""GDE3 and its parts."""

import attrs
import numpy as np

import moeacore as mc
from moea_gde3.pruning import Pruning
from moeacore import breeding, pareto
from moeacore.parts import (
    Algorithm,
    Array,
    Factories,
    Genome,
    Run,
    Search,
    Truncation,
    Variation,
    count,
    number,
    slot,
)

MOEA_NEEDS = ["moea_encodings"]


@attrs.frozen
class DifferentialEvolution(Variation):
    """DE/rand/1/bin (Storn and Price 1997): each row is a target, and three others give the donor.

    A gene that leaves its bounds lands at random between the bound and the donor's base.
    """

    genes = frozenset({"real", "integer"})

    rate: float = number(0.5, "chance that a gene comes from the donor; one always does", maximum=1)
    scale: float | None = number(None, "F; None draws it from [0, 1] for each child", maximum=2)

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        rng, rows = run.rng, np.arange(len(parents))
        base, one, other = parents[breeding.other_rows(rng, rows, len(rows), 3)]
        scale = rng.random((len(rows), 1)) if self.scale is None else self.scale
        donors = base + scale * (one - other)
        inside = np.minimum(np.maximum(donors, genome.lower), genome.upper)
        outside = np.flatnonzero(inside != donors)
        inside.flat[outside] += rng.random(len(outside)) * (
            base.flat[outside] - inside.flat[outside]
        )
        is_donated = np.less(rng.random(parents.shape), self.rate)
        is_donated[rows, rng.integers(0, genome.size, len(rows))] = True
        return genome.repair(np.where(is_donated, inside, parents))


@attrs.frozen
class Gde3(Algorithm):
    """Generalised differential evolution (Kukkonen and Lampinen 2005).

    A trial meets its own target first. If neither dominates, both go on to truncation.
    """

    listed_under = "Real variables"

    population: int = count(100, "size of the population", minimum=2)
    variation: Variation = slot("variation", "de", "makes each row's trial")
    truncation: Truncation = slot("truncation", "pruning", "picks the survivors")

    def search(self, run: Run) -> Search:
        run.best = elders = yield run.sample(self.population)
        while True:
            trials = yield run.vary(self.variation, elders)
            wins = pareto.dominates(trials.f, elders.f, trials.violation, elders.violation)
            wins |= (trials.f == elders.f).all(axis=1) & (trials.violation == elders.violation)
            loses = pareto.dominates(elders.f, trials.f, elders.violation, trials.violation)
            pool = elders.join(trials).take(np.concatenate([~wins, ~loses]))
            run.best = elders = pool.take(run.truncate(self.truncation, pool, self.population))


@mc.hookimpl
def moea_variations() -> Factories:
    return {"de": DifferentialEvolution}


@mc.hookimpl
def moea_truncations() -> Factories:
    return {"pruning": Pruning}


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"gde3": Gde3}
