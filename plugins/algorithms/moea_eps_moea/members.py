"""ε-MOEA's population, which changes by one member at a time."""

import operator

import numpy as np

from moeacore import pareto
from moeacore.parts import Array, Population


class Members:
    """Holds the members by place. Their rows are gathered into a `Population` only on demand."""

    def __init__(self, first: Population) -> None:
        self._sources, self._rows, self._known = [first], np.arange(len(first)), len(first)
        self.genes: list[Array] = list(first.genes)
        self._f, self._violations = first.f.tolist(), first.violation.copy()
        # Infinite objectives make an infeasible member lose to every feasible child.
        self._columns = np.where(first.violation > 0, np.inf, first.f.T.copy())

    def gathered(self) -> Population:
        """The members, in the order of their places."""
        population = Population.join(*self._sources).take(self._rows)
        self._sources, self._known = [population], len(population)
        self._rows = np.arange(len(population))
        return population

    def winner(self, one: int, other: int) -> int:
        """The place that wins a tournament: `one`, unless `other` dominates it."""
        if self._violations[one] or self._violations[other]:
            return other if self._violations[other] < self._violations[one] else one
        a, b = self._f[other], self._f[one]
        return other if a != b and all(map(operator.le, a, b)) else one

    def admit(self, children: Population, rng: np.random.Generator) -> bool:
        """Each child replaces a member that it dominates, or else any, if none dominates it.

        Return whether a child came in.
        """
        is_changed = False
        outputs = zip(children.f.tolist(), children.violation.tolist(), strict=True)
        for row, (f, violation) in enumerate(outputs):
            if len(victims := self._victims(f, violation)):
                place, is_changed = int(victims[int(rng.random() * len(victims))]), True
                self._rows[place], self.genes[place] = self._known + row, children.genes[row]
                self._f[place], self._violations[place] = f, violation
                self._columns[:, place] = np.inf if violation else f
        if is_changed:
            self._sources.append(children)
            self._known += len(children)
        return is_changed

    def _victims(self, f: list[float], violation: float) -> Array | range:
        """The places of which a child takes one at random."""
        if violation:
            no_worse, no_better = violation <= self._violations, self._violations <= violation
        else:
            no_worse, no_better = pareto.compare(f, self._columns)
        beaten = (no_worse > no_better).nonzero()[0]
        return (
            beaten if len(beaten) or np.count_nonzero(no_better > no_worse) else range(len(self._f))
        )
