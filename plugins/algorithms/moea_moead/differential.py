"""The variation of MOEA/D-DE."""

import attrs
import numpy as np

from moeacore.parts import Array, Genome, Run, Variation, number, slot


@attrs.frozen
class Differential(Variation):
    """MOEA/D-DE's: each row moves by the difference of the next two, and is then mutated.

    A gene that leaves its bounds lands at random between the bound and where it was.
    """

    genes = frozenset({"real", "integer"})

    scale: float = number(0.5, "F, the factor on the difference", maximum=2)
    rate: float = number(1, "CR, the chance that a gene moves", maximum=1)
    mutation: Variation = slot("variation", "polynomial", "the mutation")

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        rows = np.arange(len(parents))
        one, other = (parents.take(rows + ahead, axis=0, mode="wrap") for ahead in (1, 2))
        moved = parents + self.scale * (one - other) * (run.rng.random(parents.shape) < self.rate)
        inside = np.minimum(np.maximum(moved, genome.lower), genome.upper)
        inside += (inside != moved) * run.rng.random(parents.shape) * (parents - inside)
        return self.mutation(genome.repair(inside), genome, run)
