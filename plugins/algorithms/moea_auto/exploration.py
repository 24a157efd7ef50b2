"""The sources that look for better basins once the front stands still."""

import numpy as np

from moea_auto.expedition import Expedition
from moea_auto.local.slopes import SMOOTH, verdict
from moea_auto.parents import by_isolation
from moea_auto.progress import Progress
from moea_auto.sources import Source
from moea_auto.tasks import Task, Tasks
from moeacore.parts import Array, Genome, Offspring, Population, Run

_SHARE, _LEAP_SHARE = 0.5, 0.15  # of the designs
_SURVEY, _SURVEY_PER_GENE, _MOST_SURVEYED = 100, 40, 4200  # designs
_SURVEY_EVERY = 3  # failed expeditions
_SURVEY_STEP = 0.2
_AT_A_BOUND = 0.1
_MANY_GENES = 100
_WIDE_START, _WIDE_SHARE, _WIDE_SURVEY_PER_GENE = 200, 0.2, 6
_WIDE_SURVEY_STEP = 1  # which is everywhere alike


def _ordered_genes(genome: Genome) -> Array:
    """The genes along which there can be a slope."""
    return np.flatnonzero(np.isin(genome.kinds, ("real", "integer")) & (genome.span > 0))


class Expeditions(Tasks):
    """Sends out one expedition after another while the front stands still.

    With hundreds of genes evolution is slow, and a Gaussian's mean averages out many of their
    errors at once. So such a wide problem has expeditions from the start.
    """

    name = "expeditions"

    def __init__(self, progress: Progress, run: Run, *, may_survey: bool) -> None:
        super().__init__(run)
        self._progress, self._columns = progress, _ordered_genes(run.genome)
        size = len(self._columns)
        self._has_slopes = 2 * size >= int(np.count_nonzero(run.genome.span)) > 0
        self._is_wide = self._has_slopes and size > _MANY_GENES
        per_gene = _WIDE_SURVEY_PER_GENE if self._is_wide else _SURVEY_PER_GENE
        self._survey = _SURVEY + per_gene * size
        self._may_survey = may_survey and self._survey <= _MOST_SURVEYED
        self._current: Expedition | None = None
        self._failures = 0

    def least_share(self) -> float | None:
        if self._is_wide:
            return _WIDE_SHARE if self._is_smooth() else _SHARE
        return _SHARE if self.running or self._is_due() else None

    def start(self, places: int) -> Task[None] | None:
        if self.running or not self._is_due():
            return None
        run, last = self.run, self._current
        self._failures += last is not None and not last.has_won
        self._current = Expedition(self._progress.front, self._columns, places, run)
        run.notes["expeditions"] = run.notes.get("expeditions", 0) + 1
        is_worthwhile = not self._is_smooth() if self._is_wide else self._survey <= run.evaluations
        if self._may_survey and is_worthwhile and self._failures % _SURVEY_EVERY == 0:
            step = _WIDE_SURVEY_STEP if self._is_wide else _SURVEY_STEP
            return self._current.after_survey(self._survey, step)
        return self._current.from_the_middle() if self._is_wide else self._current.anywhere()

    def receive(self, children: Population) -> Population:
        assert self._current is not None
        return super().receive(children).take(self._current.is_of_use(children))

    def _is_due(self) -> bool:
        if self._is_wide:
            return self.run.evaluations >= _WIDE_START
        return self._has_slopes and self._progress.has_stalled(self.width)

    def _is_smooth(self) -> bool:
        return verdict(self.run) == SMOOTH


class Leaps(Source):
    """While the front stands still, draws one gene anew in designs from its thin parts."""

    name = "leaps"

    def __init__(self, progress: Progress, run: Run) -> None:
        self._progress, self._run, genome = progress, run, run.genome
        self._free = np.flatnonzero((genome.span > 0) & (genome.kinds != "permutation"))

    def least_share(self) -> float | None:
        is_due = len(self._free) and self._progress.has_stalled(self.width)
        return _LEAP_SHARE if is_due else None

    def propose(self, count: int) -> Offspring:
        front, genome, rng = self._progress.front, self._run.genome, self._run.rng
        genes = front.genes[by_isolation(front.f, rng.random(count))]
        cells = np.arange(count), rng.choice(self._free, count)
        # Some land on a bound, where extreme designs often lie.
        unit = rng.uniform(-_AT_A_BOUND, 1 + _AT_A_BOUND, genes.shape).clip(0, 1)
        genes[cells] = genome.from_unit(unit)[cells]
        return Offspring(genome.settled(genes))
