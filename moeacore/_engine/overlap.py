"""Helps a search that overlaps: one that runs asynchronously, and gets results as they come."""

from __future__ import annotations

from collections.abc import Callable, Generator

import numpy as np

from moeacore._base.arrays import Array
from moeacore._engine.population import Offspring, Population
from moeacore._engine.run import Run

_PLACE_COLUMN = "_place"


def first_rows(
    run: Run, size: int, sample: Callable[[int], Array], least: int | None = None
) -> Generator[Array, Population, Population]:
    """The first population, for `yield from`: one batch of `sample(size)`, unless the run overlaps.

    Then it samples as many as are wanted, until `size` have gone out and `least` (by default half
    of them) are back.
    """
    made = run.wanted or size
    pool = yield sample(made)
    made = max(made, run.given)
    least = min(max(size // 2, 2), size) if least is None else least
    while run.wanted and (len(pool) < least or max(made, len(pool)) < size):
        run.best = pool
        made += run.wanted
        pool = pool.join((yield sample(run.wanted)))
    return pool


class Generations:
    """Hands offspring out a few at a time, and gathers their results into whole generations.

    Parts may take the k-th child for that of the k-th parent, so a child keeps its place where it
    can. A slow one does not hold up its generation: a later child stands in. `waiting` holds the
    evaluated rows that are in no generation yet.
    """

    def __init__(self, nothing: Population) -> None:
        self.waiting = nothing
        self._offspring: Offspring | None = None
        self._size = self._queued = self._place = 0

    @property
    def needs_offspring(self) -> bool:
        """Whether the queue is empty, so that `enqueue` must come before `ask`."""
        return not self._queued

    def enqueue(self, offspring: Offspring) -> None:
        """Queue one generation's offspring, each marked with its place."""
        self._size = self._queued = len(offspring.genes)
        places = np.arange(self._size, dtype=float)
        self._offspring = Offspring(offspring.genes, {**offspring.columns, _PLACE_COLUMN: places})

    def ask(self, count: int) -> Offspring:
        """Take up to `count` from the queue, going on from the place that was handed out last."""
        assert self._offspring is not None
        rows = (self._place + np.arange(min(count, self._queued))) % self._size
        self._place, self._queued = self._place + len(rows), self._queued - len(rows)
        return self._offspring.take(rows)

    def next_generation(self) -> Population | None:
        """The oldest waiting rows in their places, or None until they fill a generation.

        Offspring that are still queued are then out of date, and are dropped.
        """
        size = self._size
        if not size or len(self.waiting) < size:
            return None
        places = self.waiting.columns.get(_PLACE_COLUMN, np.full(size, np.nan))[:size]
        claims = np.flatnonzero(places < size)
        rows = np.full(size, -1)
        rows[places[claims[::-1]].astype(np.intp)] = claims[::-1]
        rows[rows < 0] = np.setdiff1d(np.arange(size), rows)
        whole = self.waiting.take(rows)
        self.waiting, self._queued = self.waiting.take(np.arange(size, len(self.waiting))), 0
        return whole
