"""One search for a better basin, apart from the population, so its poor start need not compete.

It minimises a single score, which is lowest just ahead of one design of the front.
"""

import numpy as np

from moea_auto.gaussian import Gaussian
from moea_auto.progress import ranges
from moea_auto.tasks import Task
from moeacore.parts import Array, Population, Run, limits

_LEAST_OFFSPRING = 14
_NEAR_STEP, _FAR_STEP = 0.02, 0.1
_LEAST_GAIN, _WINNING_GAIN = 1e-3, 1e-2  # in ranges of the front
_LEAST_CATCHING_UP = 0.2  # of the gap to the front, or of the violation, in each window
_SOFTNESS, _WORST_SHARE = 0.15, 0.5
_NEAR_THE_FRONT = 1.5

Standing = tuple[float, float]  # violation and score


def folded(points: Array) -> Array:
    """Mirrored into the unit cube at its faces."""
    return 1 - np.abs(1 - points % 2)


def trend_bottom(points: Array, values: Array) -> Array:
    """The lowest point of a fitted sum of parabolas, which ripples hardly move."""
    centre = points.mean(axis=0)
    offsets = points - centre
    terms = np.hstack([offsets, offsets**2, np.ones((len(points), 1))])
    slopes, bends = np.linalg.lstsq(terms, values)[0][:-1].reshape(2, -1)
    bottom = -slopes / np.maximum(2 * bends, 1e-12)
    return centre + bottom.clip(offsets.min(axis=0), offsets.max(axis=0))


class Expedition:
    """Descends with a Gaussian, from a random place or from the bottom of the wider trend."""

    def __init__(self, front: Population, columns: Array, offspring: int, run: Run) -> None:
        self._genome, self._rng, self._columns = run.genome, run.rng, columns
        self._offspring = max(offspring, _LEAST_OFFSPRING)
        self._unit, self._aim = ranges(front.f), front.f.min(axis=0)
        weights = run.rng.dirichlet(np.full(len(self._aim), 2.0))
        home = (self._scaled(front) * weights).max(axis=1).argmin()
        self._reach = _NEAR_THE_FRONT - self._scaled(front)[home]
        self._home, self._aim = front.genes[home], front.f[home]
        self._record = float(front.violation[home]), float(self._scores(front).min())
        self._middle = run.genome.to_unit((run.best or front).genes).mean(axis=0)[columns]
        self.has_won = False

    def anywhere(self) -> Task[None]:
        start = self._rng.uniform(0.15, 0.85, len(self._columns))
        yield from self._descent(Gaussian(start, _FAR_STEP))

    def from_the_middle(self) -> Task[None]:
        """Start at the mean of the population."""
        yield from self._descent(Gaussian(self._middle, _FAR_STEP))

    def after_survey(self, count: int, step: float) -> Task[None]:
        """Sample so many designs this widely around its home, and start where their trend ends."""
        centre = self._genome.to_unit(self._home)[self._columns]
        points = folded(Gaussian(centre, step).sample(count, self._rng))
        rows = yield self._genes(points)
        values = rows.violation if self._record[0] else self._scaled(rows).mean(axis=1)
        if (is_known := rows.violation < limits.REJECTED).sum() > 4 * len(centre):
            bottom = trend_bottom(points[is_known], values[is_known])
            yield from self._descent(Gaussian(bottom, _NEAR_STEP))

    def is_of_use(self, children: Population) -> Array:
        """A row that is a hair better in one objective and far worse in others spoils the scale."""
        is_near = (self._scaled(children) <= self._reach).all(axis=1)
        is_better = self._scores(children) < self._record[1]
        return is_near | is_better | (children.violation < self._record[0])

    def _descent(self, gaussian: Gaussian) -> Task[None]:
        """Until it gains too little, or too little to catch up with the population."""
        bests: list[Standing] = []
        window = 8 + min(len(self._columns), 100) // 2
        while len(bests) <= window or self._is_promising(bests[-1 - window], bests[-1]):
            points = gaussian.sample(self._offspring, self._rng)
            rows = yield self._genes(points)
            scores = self._scores(rows)
            order = np.lexsort((scores, rows.violation))
            gaussian.learn(points[order])
            # The best of a generation may be luck, which would make the next look like a stall.
            good = order[len(order) // 4]
            bests.append(min([(float(rows.violation[good]), float(scores[good])), *bests[-1:]]))
            self.has_won = bests[-1] < (self._record[0], self._record[1] - _WINNING_GAIN)
            if self._genome.whole[self._columns].all() and _mostly_repeats(rows.genes):
                return

    def _genes(self, points: Array) -> Array:
        """The home design, with its ordered genes moved to each of these points."""
        genes = np.tile(self._home, (len(points), 1))
        unit = np.zeros(genes.shape)
        unit[:, self._columns] = folded(points)
        genes[:, self._columns] = self._genome.from_unit(unit)[:, self._columns]
        return self._genome.settled(genes)

    def _is_promising(self, before: Standing, now: Standing) -> bool:
        if before[0]:
            return now[0] < (1 - _LEAST_CATCHING_UP) * before[0]
        gap = 0 if self._record[0] else now[1] - self._record[1]
        return before[1] - now[1] > max(_LEAST_GAIN, _LEAST_CATCHING_UP * gap)

    def _scores(self, rows: Population) -> Array:
        """The mean alone would lead to the ends of a concave front, and the worst has kinks."""
        scaled = self._scaled(rows)
        worst = _SOFTNESS * np.logaddexp.reduce(scaled / _SOFTNESS, axis=1)
        return _WORST_SHARE * worst + (1 - _WORST_SHARE) * scaled.mean(axis=1)

    def _scaled(self, rows: Population) -> Array:
        with np.errstate(over="ignore"):
            return ((rows.f - self._aim) / self._unit).clip(-1e100, 1e100)


def _mostly_repeats(genes: Array) -> bool:
    return 2 * len(np.unique(genes, axis=0)) <= len(genes)
