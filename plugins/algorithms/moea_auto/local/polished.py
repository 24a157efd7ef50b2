"""An algorithm that adds steps by local models to another's own children."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

import moeacore as mc
from moea_auto.local import local_sources, may_have_slopes
from moea_auto.progress import Progress
from moea_auto.sources import Filler, Sources
from moea_auto.tasks import is_from_a_task
from moeacore.parts import (
    Algorithm,
    Genome,
    Offspring,
    Population,
    Run,
    Search,
    Truncation,
    Variable,
    count,
    slot,
    warn,
)

_PLACE_COLUMN = "polished_place"
_USUAL_POPULATION, _LEAST_BATCH = 100, 10


@attrs.frozen
class Polished(Algorithm):
    """Another algorithm, with steps by local models beside its children if the problem is smooth.

    What the steps find takes the place of its worst children. The result is chosen from both.
    """

    listed_under = "Around another algorithm"

    algorithm: Algorithm = slot("algorithm", "nsga2", "the algorithm to help", positional=True)
    thinning: Truncation = slot("truncation", "hypervolume(margin=0.3)", "picks the result")
    population: int | None = count(None, "replaces the algorithm's population", minimum=2)
    encoding: Any = slot("encoding", None, "replaces the algorithm's encoding")

    def __attrs_post_init__(self) -> None:
        if isinstance(self.algorithm, Polished):
            raise mc.ConfigError(f"{self.algorithm} takes local steps already.")
        for name in ("population", "encoding"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, "algorithm", self.algorithm.replace(**{name: value}))

    @property
    def stops_itself(self) -> bool:
        return self.algorithm.stops_itself

    @property
    def overlaps(self) -> bool:
        return self.algorithm.overlaps

    def genome(self, variables: Mapping[str, Variable]) -> Genome:
        return self.algorithm.genome(variables)

    def check(self, run: Run) -> None:
        super().check(run)
        if not may_have_slopes(run):
            warn(f"{self} needs real genes and outputs without noise, so it takes no local steps.")

    def search(self, run: Run) -> Search:
        inner, size = Inner(self.algorithm, run), self._size()
        rows = yield inner.offspring
        while inner.send(rows) and not len(rows):
            rows = yield inner.offspring
        progress, front = Progress(rows), rows
        sources = Sources([*local_sources(progress, run), inner], progress, run, "polished_source")
        while True:
            front = front.front()
            run.best = front = front.take(run.truncate(self.thinning, front, size))
            run.final = None
            if inner.has_ended:
                return
            most = run.wanted or max(len(inner.offspring.genes), _LEAST_BATCH)
            rows = yield sources.propose(most, is_flexible=not run.wanted)
            inner.offer(sources.receive(rows))
            front = front.join(rows)
            front = front.take(np.unique(front.ids, return_index=True)[1])

    def _size(self) -> int:
        settings = self.algorithm.settings()
        sizes = [settings.get(name) for name in ("archive", "population")]
        return next((size for size in sizes if isinstance(size, int)), _USUAL_POPULATION)


class Inner(Filler):
    """Hands another algorithm's children out a few at a time, and sends it their results."""

    def __init__(self, algorithm: Algorithm, run: Run) -> None:
        self._run, self._search = run, algorithm.search(run)
        self._best: Population | None = None
        self._back: list[Population] = []
        self.has_ended = False
        self.send(None)

    def propose(self, count: int) -> Offspring | None:
        places = np.arange(self._sent, len(self.offspring.genes))[:count]
        self._sent += len(places)
        part = self.offspring.take(places)
        columns = {**part.columns, _PLACE_COLUMN: places.astype(float)}
        return Offspring(part.genes, columns) if len(places) else None

    def offer(self, rows: Population) -> None:
        """Take in the results of all sources. The algorithm gets them once its children are out."""
        self._back.append(rows)
        if self._sent == len(self.offspring.genes):
            rows, self._back = Population.join(*self._back), []
            self.send(rows if self._run.wanted else self._whole_batch(rows))

    def _whole_batch(self, rows: Population) -> Population:
        """Its children in their order, with the best other designs in place of the worst."""
        places = rows.columns[_PLACE_COLUMN]
        size = len(self.offspring.genes)
        chosen, by_merit = places.argsort()[:size], np.lexsort((-rows.crowding, rows.ranks))
        is_child = ~np.isnan(places)
        # A probe of the algorithm's own would mislead it if another design stood in.
        worst = by_merit[(is_child & ~is_from_a_task(rows))[by_merit]][::-1][: (size + 1) // 2]
        finds = by_merit[(~is_child & (rows.ranks == 0))[by_merit]][: len(worst)]
        chosen[places[worst[: len(finds)]].astype(np.intp)] = finds
        return rows.take(chosen).with_columns(**self.offspring.columns)

    def send(self, rows: Any) -> bool:
        """Give the algorithm results, with its own `run.best` in place; False once it has ended."""
        run = self._run
        outer, run.best = run.best, self._best
        try:
            made = self._search.send(rows)
        except StopIteration:
            self.has_ended = True
            return False
        self._best, run.best = run.best, outer or run.best
        self.offspring, self._sent = made if isinstance(made, Offspring) else Offspring(made), 0
        if not run.wanted:  # or each part of its batch would count as a generation
            run.generation_size = max(run.generation_size, len(self.offspring.genes))
        return True
