"""Keeps the best of all that the default evaluated, and chooses its result from them."""

import numpy as np

from moeacore import geometry
from moeacore.parts import Population, Run, Truncation

_FINALISTS = 600
_NEAR_THE_FRONT = 1.5


class Archive:
    """The most recent non-dominated rows of all that were evaluated."""

    def __init__(self, first: Population, capacity: int) -> None:
        self._parts, self._capacity, self._added = [first], capacity, 0

    def add(self, children: Population) -> None:
        self._parts.append(children)
        self._added += len(children)
        if self._added > self._capacity // 3:
            front = self.front()
            self._parts, self._added = [front.take(np.arange(len(front))[-self._capacity :])], 0

    def front(self, *more: Population) -> Population:
        """In the order of their evaluation, and each row once."""
        front = Population.join(*self._parts, *more).front()
        return front.take(np.unique(front.ids, return_index=True)[1])

    def chosen(
        self, truncation: Truncation, size: int, leaders: Population, run: Run
    ) -> Population:
        """The best `size` rows. `leaders` and the population mark the front's true extent."""
        assert run.best is not None
        front, leaders = self.front(run.best, leaders), leaders.join(run.best).front()
        if len(leaders) > 2 * run.objectives:
            # A row that is a hair better in one objective and far worse in others spoils the scale.
            with np.errstate(over="ignore"):
                is_near = geometry.normalise(front.f, leaders.f).max(axis=1) <= _NEAR_THE_FRONT
            front = front.take(is_near) if is_near.any() else front
        if run.objectives > 2:
            is_recent = np.arange(len(front)) >= len(front) - max(_FINALISTS, size)
            front = front.take(is_recent | np.isin(front.ids, leaders.ids))
        # A run of its own, since asking for a result must not change the search.
        aside = Run(run.genome, run.signs, np.random.default_rng(0), variables=run.variables)
        return front.take(aside.truncate(truncation, front, size))
