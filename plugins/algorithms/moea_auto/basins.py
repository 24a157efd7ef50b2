"""Spends evaluations on new basins once the population has converged in one.

What an expedition finds joins the population and the archive like any other child.
"""

from collections.abc import Callable

import numpy as np

from moea_auto.expedition import Expedition, ordered_genes, survey_size
from moea_auto.parents import by_isolation
from moea_auto.stagnation import Progress
from moeacore.parts import Offspring, Population, Run

_SERIAL_COLUMN = "expedition_serial"
_HOME_SHARE = 0.4  # of the children, which still come from the population
_LEAP_SHARE = 0.35  # of those
_LEAST_LEFT, _HOMECOMING = 1200, 300  # evaluations: to set out, and to spread a find over the front
_MOST_SURVEYED = 4200  # designs
_SURVEY_EVERY = 3  # failed expeditions


class Explorer:
    """Sends out one expedition after another while the front stands still."""

    def __init__(self, run: Run) -> None:
        self._run, self._progress = run, Progress()
        ordered, free = len(ordered_genes(run.genome)), np.count_nonzero(run.genome.span)
        self._has_slopes = 2 * ordered >= free > 0
        self._current: Expedition | None = None
        self._failures = self._born = self._pending = 0

    def watch(self, elders: Population, batch: int) -> None:
        """Ends or starts an expedition, if it is time to."""
        if not self._has_slopes:
            return
        run, current = self._run, self._current
        left = (run.budget or np.inf) - run.evaluations - self._pending
        has_stalled = self._progress.has_stalled(elders, run.evaluations, batch + self._pending)
        if current is not None and (current.is_over or left < _HOMECOMING):
            self._failures += not current.has_won
            self._current = None
        if self._current is None and has_stalled and left >= _LEAST_LEFT:
            is_affordable = survey_size(run.genome) <= min(left / 3, _MOST_SURVEYED)
            surveys = is_affordable and self._failures % _SURVEY_EVERY == 0
            self._current = Expedition(elders.front(), run.genome, run.rng, surveys=surveys)
            run.notes["expeditions"] = run.notes.get("expeditions", 0) + 1

    def children(
        self, elders: Population, count: int, breed: Callable[[int], Offspring]
    ) -> Offspring:
        """`count` children, of which `breed` makes all, or a share during an expedition."""
        self._pending += count
        if self._current is None:
            return breed(count)
        run, rng = self._run, self._run.rng
        at_home = min(2 * int(_HOME_SHARE * count / 2 + rng.random()), count)  # in pairs
        batches = []
        if at_home:
            is_leap = rng.random() < _LEAP_SHARE
            batches.append(leaps(elders.front(), at_home, run) if is_leap else breed(at_home))
        first, self._born = self._born, self._born + count - at_home
        if len(serials := np.arange(first, self._born, dtype=float)):
            batches.append(Offspring(self._current.genes(serials), {_SERIAL_COLUMN: serials}))
        return _joined(*batches)

    def returned(self, children: Population) -> Population:
        """Those of `children` that may join the population."""
        self._pending = max(self._pending - len(children), 0) if self._run.wanted else 0
        if _SERIAL_COLUMN not in children.columns:
            return children
        columns = dict(children.columns)
        serials = columns.pop(_SERIAL_COLUMN)
        children = Population(children.genes, children.f, children.violation, children.ids, columns)
        if self._current is None or self._current.is_over:
            return children
        self._current.take_in(children, serials)
        return children.take(np.isnan(serials) | self._current.is_of_use(children))


def leaps(front: Population, count: int, run: Run) -> Offspring:
    """Designs from thin parts of the front, each with one gene drawn anew."""
    genome, rng = run.genome, run.rng
    genes = front.genes[by_isolation(front.f, rng.random(count))]
    free = np.flatnonzero((genome.span > 0) & (genome.kinds != "permutation"))
    cells = np.arange(count), free[rng.integers(len(free), size=count)]
    genes[cells] = genome.sample(count, rng)[cells]
    return Offspring(genome.settled(genes))


def _joined(*batches: Offspring) -> Offspring:
    """Unlike offspring, populations may be joined when their columns differ."""
    whole = Population.join(
        *(Population(b.genes, b.genes[:, :0], columns=b.columns) for b in batches)
    )
    return Offspring(whole.genes, whole.columns)
