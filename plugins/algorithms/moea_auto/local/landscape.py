"""Shows evaluated rows as local models see them: outputs at points of the unit cube."""

from typing import NamedTuple

import numpy as np

from moea_auto.tasks import Task
from moeacore.parts import Array, Population, Run

_NARROW = 2.5e-3


class Sample(NamedTuple):
    """Holds one design with its result."""

    genes: Array
    x: Array
    """Its real genes, scaled to the unit cube."""
    y: Array
    """Its objectives and then its constraints, with NaN for those that are not known."""
    is_feasible: bool


def has_equalities(run: Run) -> bool:
    """Whether real genes must meet a constraint that leaves them next to no room."""
    if run.log is None or not Landscape(run).size:
        return False
    low, high = run.log.limits.T
    return bool((high - low <= _NARROW * np.maximum(np.abs(low).clip(max=1e300), 1)).any())


class Landscape:
    """Translates between genes and points. Genes that are not real stay as they are."""

    def __init__(self, run: Run) -> None:
        self._run, genome = run, run.genome
        self.columns = np.flatnonzero((genome.kinds == "real") & (genome.span > 0))
        self.size, self.objectives = len(self.columns), run.objectives
        self._lower, self._upper = genome.lower[self.columns], genome.upper[self.columns]
        self._span = genome.span[self.columns]
        self.spacing = 0.0
        """That of finite differences, as a share of each range; 0 unless the problem is smooth."""
        self.limits: Array = np.zeros((0, 2))
        """For each constraint, or element of one, the least and the greatest value that meet it."""

    @property
    def margin(self) -> float:
        """How far to stay inside a constraint, so that probes around a design stay inside too."""
        return 2 * self.spacing

    def points(self, genes: Array) -> Array:
        return (genes[..., self.columns] - self._lower) / self._span

    def genes(self, base: Array, points: Array) -> Array:
        """A row for each point, whose other genes are those of `base`."""
        genes = np.array(np.broadcast_to(base, (len(points), base.shape[-1])))
        genes[:, self.columns] = (self._lower + points * self._span).clip(self._lower, self._upper)
        return genes

    def outputs(self, rows: Population) -> Array:
        """The `y` of each row."""
        f = np.where(((rows.ids < 0) | (rows.violation == np.inf))[:, None], np.nan, rows.f)
        if not self._run.constraints or self._run.log is None:
            return f
        values, self.limits = self._run.log.elements(rows)
        return np.hstack([f, np.where(np.isfinite(values), values, np.nan)])

    def sample(self, rows: Population, row: int | np.integer = 0) -> Sample:
        rows = rows if len(rows) == 1 else rows.take([int(row)])
        genes = rows.genes[0]
        return Sample(genes, self.points(genes), self.outputs(rows)[0], not rows.violation[0])

    def evaluate(self, base: Array, point: Array) -> Task[Sample]:
        """The design at `point`, or wherever a repair has put it."""
        return self.sample((yield self.genes(base, point[None])))

    def excess(self, y: Array) -> Array:
        """How far each constraint is broken; 0 where it is met."""
        g = y[self.objectives :]
        return np.maximum(np.maximum(self.limits[:, 0] - g, g - self.limits[:, 1]), 0)

    def is_alike(self, genes: Array, other: Array) -> Array:
        """Whether each row of `genes` differs from `other` in real genes only."""
        return ((genes == other) | ~self._run.genome.whole).all(axis=-1)
