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
        ring = parents.take(np.arange(len(parents) + 2), axis=0, mode="wrap")
        steps = self.scale * (ring[1:-1] - ring[2:])
        if self.rate < 1:
            steps *= run.rng.random(parents.shape) < self.rate
        moved = parents + steps
        inside = np.minimum(np.maximum(moved, genome.lower), genome.upper).ravel()
        beyond = (inside != moved.ravel()).nonzero()[0]
        inside[beyond] += run.rng.random(len(beyond)) * (parents.take(beyond) - inside[beyond])
        return self.mutation(genome.repair(inside.reshape(parents.shape)), genome, run)
