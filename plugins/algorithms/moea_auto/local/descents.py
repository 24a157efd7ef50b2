"""Decides whether descents are of use, where they go, and how many evaluations they deserve."""

from typing import Any

import numpy as np

from moea_auto.local import slopes
from moea_auto.local.anchors import Anchors
from moea_auto.local.curvature import MOST_DENSE
from moea_auto.local.descent import Descent
from moea_auto.local.landscape import Landscape, Sample
from moea_auto.local.model import Aim
from moea_auto.progress import Progress
from moea_auto.tasks import Task, Tasks, is_from_a_task
from moeacore import geometry
from moeacore.parts import Run

_FIRST_PULL, _PULL, _END_PULL = 1, 0.1, 0.01  # see `Aim.pull`
_FIRST_GAIN = 0.01  # in ranges of the front: a first descent that gains less has arrived
_END_SHARE = 0.2  # of the later descents
_MOST_REMEMBERED = 300
_LEAST_SHARE, _MOST_SHARE = 0.02, 0.8
_FAIR_RATE = 2e-5  # the gain per evaluation that is the pace 1, and earns half of `_MOST_SHARE`
_FAIR_MERIT = 1 / 3
_GOOD_PACE, _MEMORY = 20.0, 0.7
_TRUST_IF_RUGGED, _DOUBT = 0.1, 0.5
_FEW_OBJECTIVES = 4
_OUTDONE_BY = 0.02  # in ranges of the front
_LEAST_WAIT = 50  # evaluations before the first test of smoothness is repeated


class Descents(Tasks):
    """Tests whether the problem is smooth, and if so runs descents.

    The first is alone unless workers would idle, since far from the front all would go the same
    way. The next go to the front's ends, and later ones start furthest from the earlier ones.
    """

    name = "descents"

    def __init__(self, progress: Progress, run: Run, opening: int = 0) -> None:
        """It waits until `opening` evaluations have been made."""
        super().__init__(run)
        self.progress, self.land = progress, Landscape(run)
        self.anchors = Anchors(self.land)
        self.has_arrived = False
        """Whether the first descent has ended."""
        self._next_test, self._started, self._pace = opening, 0, _GOOD_PACE
        self._visited = self._minima = np.zeros((0, run.objectives))

    def least_share(self) -> float | None:
        """Slopes serve the whole front, which its gains show only later. So steps count too."""
        is_ready = self.running or self.land.spacing or self.run.evaluations >= self._next_test
        if not is_ready or self.progress.front.violation[0] == np.inf:
            return None
        share = _MOST_SHARE * self.trust * self._pace**2 / (self._pace**2 + 1)
        # With many genes, a descent's gains come too seldom to be compared with others'.
        if self.has_arrived and self.land.size <= MOST_DENSE:
            share *= min(self.merit / _FAIR_MERIT, 1)
        return _LEAST_SHARE + share

    def start(self, places: int) -> Task[None] | None:
        run, front = self.run, self.progress.front
        if not self.land.spacing:
            return self._test() if not self.running and run.evaluations >= self._next_test else None
        # Two descents keep as many designs under way as there are genes.
        most = 1 + 2 * self.width // (self.land.size + 4)
        if front.violation[0] or not self.has_arrived:
            return self._approach() if self.running < most else None
        if self.running > most:
            return None
        self._doubt()
        self._started += 1
        is_for_an_end = self._started <= run.objectives or run.rng.random() < _END_SHARE
        return self._to_an_end() if is_for_an_end else self._to_a_gap()

    def _test(self) -> Task[None]:
        front, run = self.progress.front, self.run
        self._next_test = max(2 * run.evaluations, _LEAST_WAIT)
        near = self.land.sample(front, run.rng.integers(len(front)))
        verdict = slopes.NOT_SMOOTH
        if spacing := (yield from slopes.best_spacing(self.land, near, run.rng)):
            is_rugged = yield from slopes.is_rugged(self.land, near, run.rng)
            verdict = slopes.RUGGED if is_rugged else slopes.SMOOTH
            # With many objectives, the few designs that descents reach are little of the front.
            self.trust = min(_FEW_OBJECTIVES / run.objectives, 1) ** 2
            self.trust *= _TRUST_IF_RUGGED if is_rugged else 1
        self.land.spacing, run.notes[slopes.VERDICT_NOTE] = spacing, verdict

    def _approach(self) -> Task[None]:
        """Descend from the middle of the front, or from an infeasible design."""
        front, best, land = self.progress.front, self.run.best, self.land
        sample = land.sample(front, self.progress.scaled(front.f).max(axis=1).argmin())
        # That design may be another descent's, or a dead end among infeasible ones.
        is_alone = not self.running
        if best is not None and (not is_alone or (self.anchors and not sample.is_feasible)):
            sample = land.sample(best, self.run.rng.integers(len(best)))
        if np.isnan(sample.y).any():
            return
        aim = Aim(sample.y[: land.objectives], np.ones(land.objectives, dtype=bool), _FIRST_PULL)
        # The front's extent means little as yet, so the slopes set the objectives' weights.
        anchor = yield from self.anchors.measured(sample)
        sizes = np.linalg.norm(anchor.slopes[: land.objectives], axis=1)
        ratios = np.where(sizes > 0, sizes, self.progress.unit)
        yield from self._descend(
            sample, aim, least_gain=_FIRST_GAIN, patience=0, ratios=ratios, follows=is_alone
        )
        self.has_arrived = not self.progress.front.violation[0]

    def _to_an_end(self) -> Task[None]:
        front, m, rng = self.progress.front, self.run.objectives, self.run.rng
        counts = np.arange(m) == (self._started - 1 if self._started <= m else rng.integers(m))
        # A corner of the front is best in one objective or, on other fronts, in all but one.
        counts = ~counts if self._started > m > 2 and rng.random() < 0.5 else counts
        aim = Aim(front.f.min(axis=0), counts, _PULL if self._started <= m else _END_PULL)
        row = aim.score(front.f, self.progress.unit).argmin()
        yield from self._descend(self.land.sample(front, row), aim)

    def _to_a_gap(self) -> Task[None]:
        front, scaled = self.progress.front, self.progress.scaled
        gaps = geometry.nearest_distances(scaled(front.f), scaled(self._visited)).clip(0, 1)
        row = (gaps * self.run.rng.uniform(0.5, 1, len(gaps))).argmax()
        self._visited = np.vstack([self._visited[-_MOST_REMEMBERED:], front.f[row]])
        aim = Aim(front.f[row], np.ones(self.run.objectives, dtype=bool), _PULL)
        yield from self._descend(self.land.sample(front, row), aim, breadth=gaps[row])

    def _descend(self, start: Sample, aim: Aim, breadth: float = 1, **settings: Any) -> Task[None]:
        """Run a descent, whose gains stand for the share `breadth` of the front."""

        def note(gain: float) -> None:
            pace = min(gain * breadth / (self.land.size + 5) / _FAIR_RATE, _GOOD_PACE)
            self._pace = _MEMORY * self._pace + (1 - _MEMORY) * pace

        descent = Descent(self.land, self.anchors, self.progress, aim, note, **settings)
        if (end := (yield from descent.run(start))).is_feasible:
            f = end.y[: self.run.objectives]
            self._visited = np.vstack([self._visited, f])
            self._minima = np.vstack([self._minima[-_MOST_REMEMBERED:], f])

    def _doubt(self) -> None:
        """Lose trust whenever evolution leaves behind a design at which a descent had ended.

        That shows local optima, where evaluations are better spent on evolution.
        """
        front, scaled = self.progress.front, self.progress.scaled
        leads = scaled(self._minima)[:, None] - scaled(front.f)
        margins = np.where(leads.min(axis=2) >= 0, leads.mean(axis=2), 0)
        is_outdone = margins.max(axis=1) > _OUTDONE_BY
        if (is_outdone & ~is_from_a_task(front)[margins.argmax(axis=1)]).any():
            self.trust *= _DOUBT
        self._minima = self._minima[~is_outdone]
