"""Schemes that combine operators, so that any mix of variables has a working default."""

from collections.abc import Callable
from typing import ClassVar

import attrs
import numpy as np

import moeacore as mc
from moeacore.parts import Array, Genome, Run, Variation, slot

_SLOT_OF_KIND = {
    "real": "numbers",
    "integer": "numbers",
    "bit": "bits",
    "choice": "choices",
    "permutation": "permutations",
}


@attrs.frozen
class Mixed(Variation):
    def operator(self, kind: str) -> Variation:
        operator: Variation = getattr(self, _SLOT_OF_KIND[kind])
        return operator

    def check(self, run: Run) -> None:
        for kind in sorted(run.genome.kind_set):
            if kind not in self.operator(kind).genes:
                raise mc.ConfigError(
                    f"{self}: {self.operator(kind)} does not work on {kind} genes."
                )

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        if len(blocks := genome.blocks) == 1:
            return self.operator(blocks[0][0])(parents, genome, run)
        return _by_block(self.operator, parents, genome, run)


def _by_block(
    operator_for: Callable[[str], Variation], parents: Array, genome: Genome, run: Run
) -> Array:
    children = np.empty_like(parents)
    for kind, columns, block in genome.blocks:
        children[:, columns] = operator_for(kind)(parents[:, columns], block, run)
    return children


@attrs.frozen
class MixedCrossover(Mixed):
    """A crossover for each kind of gene."""

    numbers: Variation = slot("variation", "sbx")
    bits: Variation = slot("variation", "uniform")
    choices: Variation = slot("variation", "uniform")
    permutations: Variation = slot("variation", "order")


@attrs.frozen
class MixedMutation(Mixed):
    """A mutation for each kind of gene."""

    numbers: Variation = slot("variation", "polynomial")
    bits: Variation = slot("variation", "bit_flip")
    choices: Variation = slot("variation", "reset")
    permutations: Variation = slot("variation", "inversion")


@attrs.frozen
class Standard(Variation):
    """Crossover, then mutation. Genes that an operator does not work on get the default one."""

    fallbacks: ClassVar[dict[str, type[Mixed]]] = {
        "crossover": MixedCrossover,
        "mutation": MixedMutation,
    }

    crossover: Variation = slot("variation", "mixed_crossover")
    mutation: Variation = slot("variation", "mixed_mutation")

    def check(self, run: Run) -> None:
        for operator in (self.crossover, self.mutation):
            kinds = run.genome.kind_set
            if kinds <= operator.genes or not kinds & operator.genes:
                operator.check(run)

    def __call__(self, parents: Array, genome: Genome, run: Run) -> Array:
        return self._apply("mutation", self._apply("crossover", parents, genome, run), genome, run)

    def _apply(self, role: str, parents: Array, genome: Genome, run: Run) -> Array:
        operator: Variation = getattr(self, role)
        if genome.kind_set <= operator.genes:
            return np.asarray(operator(parents, genome, run))
        memory = run.memory(self)
        if role not in memory:
            memory[role] = self.fallbacks[role]()
        fallback: Mixed = memory[role]
        return _by_block(
            lambda kind: operator if kind in operator.genes else fallback.operator(kind),
            parents,
            genome,
            run,
        )
