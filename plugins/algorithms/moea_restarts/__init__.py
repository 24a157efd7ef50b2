"""A recipe that starts again when it stagnates."""

import itertools
from collections.abc import Mapping
from typing import Any

import attrs
import moocore
import numpy as np

import moeacore as mc
from moeacore import geometry, niching
from moeacore.parts import (
    Algorithm,
    Factories,
    Genome,
    Population,
    Recipe,
    Run,
    Search,
    Truncation,
    Variable,
    count,
    number,
    slot,
)

MOEA_NEEDS = ["moea_encodings", "moea_nsga2", "moea_operators"]


@attrs.frozen
class Restarts(Algorithm):
    """A recipe whose population is drawn anew, wholly or partly, when it stagnates or on schedule.

    The result is an archive of all the starts.
    """

    listed_under = "Around another algorithm"

    algorithm: Recipe = slot("algorithm", "nsga2", "the recipe to restart", positional=True)
    patience: int = count(20, "generations without progress before a restart")
    tolerance: float = number(0.01, "the least progress, as a share of the front's range")
    interval: int | None = count(None, "also restart after this many generations")
    keep: float = number(0, "share of the population that outlives a restart", maximum=0.9)
    thinning: Truncation = slot("truncation", "crowding", "thins the archive; picks what is kept")
    population: int | None = count(None, "replaces the recipe's population", minimum=2)
    encoding: Any = slot("encoding", None, "replaces the recipe's encoding")

    def __attrs_post_init__(self) -> None:
        if type(self.algorithm).search is not Recipe.search:
            raise mc.ConfigError(f"{self.algorithm} has a loop of its own; restarts need a recipe.")
        for name in ("population", "encoding"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, "algorithm", self.algorithm.replace(**{name: value}))

    def genome(self, variables: Mapping[str, Variable]) -> Genome:
        return self.algorithm.genome(variables)

    def search(self, run: Run) -> Search:
        recipe, size = self.algorithm, self.algorithm.population
        start = yield run.sample(size)
        archive = start.take([])
        for restarts in itertools.count():
            run.notes["restarts"] = restarts
            elders = recipe.survive(None, start, run)
            mark, idle = recipe.answer(elders).front(), 0
            for generation in itertools.count(1):
                run.best = found = archive.join(recipe.answer(elders))
                if idle == self.patience or generation == self.interval:
                    break
                elders = recipe.survive(elders.population, (yield recipe.breed(elders, run)), run)
                front, idle = recipe.answer(elders).front(), idle + 1
                if self._has_advanced(front, mark):
                    mark, idle = mark.join(front).front(), 0
            archive = niching.archive_of(found, self.thinning, max(size, recipe.survivors), run)
            last, places = recipe.answer(elders), int(self.keep * size)
            kept = last.take(run.truncate(self.thinning, last, places) if places else [])
            start = kept.join((yield run.sample(size - len(kept))))

    def _has_advanced(self, front: Population, mark: Population) -> bool:
        """Whether `front` has a row that `mark` misses by more than the tolerance."""
        if front.violation[0] or mark.violation[0]:
            return bool(front.violation[0] < mark.violation[0] * (1 - min(self.tolerance, 0.5)))
        both = geometry.normalise(np.vstack([mark.f, front.f]))
        gap = moocore.epsilon_additive(both[: len(mark)], ref=both[len(mark) :])
        return bool(gap > self.tolerance)


@mc.hookimpl
def moea_algorithms() -> Factories:
    return {"restarts": Restarts}
