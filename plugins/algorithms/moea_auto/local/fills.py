"""Fills the gaps in the front cheaply, with the slopes that descents have measured."""

from typing import NamedTuple

import numpy as np

from moea_auto.local.curvature import MOST_DENSE
from moea_auto.local.descents import Descents
from moea_auto.local.line_search import LineSearch
from moea_auto.local.model import Aim, Model
from moea_auto.local.projection import restored
from moea_auto.tasks import Task, Tasks
from moeacore import geometry
from moeacore.parts import Array

_LEAST_SHARE = 0.06  # of the descents' own
_CANDIDATES, _GAPS_AT_ONCE = 60, 6
_OUTWARD_SHARE = 0.1
_MOST_REMEMBERED = 200
_SWEEP_SHARE = 0.02
_PULL = 0.01


class Gap(NamedTuple):
    """Holds objectives that the front lacks, and genes that may give them."""

    f: Array
    genes: Array


class _Fills(Tasks):
    """Starts a task for each of the widest gaps."""

    def __init__(self, descents: Descents) -> None:
        super().__init__(descents.run)
        self._descents, self._land, self._progress = descents, descents.land, descents.progress
        self._gaps: list[Gap] = []
        self._tried = np.zeros((0, self.run.objectives))

    def least_share(self) -> float | None:
        descents, self.trust = self._descents, self._descents.trust
        if not descents.has_arrived or len(self._progress.front) < 2:
            return None
        return _LEAST_SHARE * (descents.least_share() or 0)

    def start(self, places: int) -> Task[None]:
        self._gaps = self._gaps or self._widest_gaps()
        return self._fill(self._gaps.pop())

    def _fill(self, gap: Gap) -> Task[None]:
        raise NotImplementedError

    def _widest_gaps(self) -> list[Gap]:
        """Between neighbours on the front, or now and then beyond one of them."""
        front, scaled, rng = self._progress.front, self._progress.scaled, self.run.rng
        points, land = scaled(front.f), self._land
        one = rng.integers(len(front), size=_CANDIDATES)
        ranks = 2 ** rng.uniform(0, 2 + min(self.run.objectives, 5), _CANDIDATES)
        order = geometry.squared_distances(points[one], points).argsort(axis=1)
        other = order[np.arange(_CANDIDATES), np.minimum(ranks.astype(int), len(front) - 1)]
        shares = rng.uniform(0.3, 0.7, (_CANDIDATES, 1))
        shares[rng.random(_CANDIDATES) < _OUTWARD_SHARE] *= -1
        goals = front.f[one] + shares * (front.f[other] - front.f[one])
        # A gap that was tried in vain is most likely a real one.
        widths = geometry.nearest_distances(scaled(goals), np.vstack([points, scaled(self._tried)]))
        rows = []
        for _ in range(_GAPS_AT_ONCE):
            rows.append(widths.argmax())
            away = np.linalg.norm(scaled(goals) - scaled(goals[rows[-1]]), axis=1)
            widths = np.minimum(widths, away)
        self._tried = np.vstack([self._tried[-_MOST_REMEMBERED:], goals[rows]])
        starts, ends = (land.points(front.genes[each[rows]]) for each in (one, other))
        genes = land.genes(front.genes[one[rows]], starts + shares[rows] * (ends - starts))
        return list(map(Gap, goals[rows], genes))[::-1]


class Blends(_Fills):
    """Interpolates between designs, and moves the result back to the constraints."""

    name = "blends"

    def _fill(self, gap: Gap) -> Task[None]:
        sample = self._land.sample((yield gap.genes[None]))
        if not sample.is_feasible:
            yield from restored(
                self._land, sample, self._descents.anchors.nearest(gap.genes).slopes
            )


class SideSteps(_Fills):
    """Steps along the front from the nearest anchor, by its model."""

    name = "side steps"

    def _fill(self, gap: Gap) -> Task[None]:
        anchors = self._descents.anchors
        anchor = anchors.nearest(gap.genes)
        aim = Aim(gap.f, np.ones(self.run.objectives, dtype=bool), _PULL)
        model = Model(self._land, anchor, aim, self._progress.unit)
        if (step := model.step(anchor.sample.y, 1)) is not None:
            model.learn(anchors, step.weights)
            step = model.step(anchor.sample.y, 1)
        if step is not None and (search := LineSearch(model, step, 1)).promised > 0:
            yield from search.once()


class Sweeps(_Fills):
    """With many genes, draws one of the steepest anew, which evolution would seldom hit upon.

    Such a gene often sets a design's place along the front.
    """

    name = "sweeps"

    def least_share(self) -> float | None:
        anchors = self._descents.anchors
        return _SWEEP_SHARE if anchors and self._land.size > MOST_DENSE else None

    def start(self, places: int) -> Task[None]:
        front, rng, land = self._progress.front, self.run.rng, self._land
        genes = front.genes[rng.integers(len(front))]
        slopes = self._descents.anchors.nearest(genes).slopes[: land.objectives]
        steepness = np.abs(slopes[rng.integers(len(slopes))])
        chances = np.cumsum((steepness / max(steepness.max(), 1e-300)) ** 4)
        x = land.points(genes)
        x[chances[:-1].searchsorted(rng.random() * chances[-1])] = rng.random()
        yield land.genes(genes, x[None])
