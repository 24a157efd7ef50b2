"""One search for a better basin, apart from the population, so its poor start need not compete.

It minimises a single score, which is lowest just ahead of one design of the front.
"""

from collections.abc import Callable, Generator

import numpy as np

from moea_auto.gaussian import Gaussian
from moea_auto.stagnation import ranges
from moeacore.parts import Array, Genome, Population, limits

_LEAST_OFFSPRING = 14
_SURVEY, _SURVEY_PER_GENE = 100, 40
_SURVEY_STEP, _NEAR_STEP, _FAR_STEP = 0.2, 0.02, 0.1
_LEAST_GAIN, _WINNING_GAIN = 1e-3, 1e-2  # in ranges of the front
_LEAST_CATCHING_UP = 0.2  # of the gap to the front, or of the violation, in each window
_SOFTNESS, _WORST_SHARE = 0.15, 0.5
_NEAR_THE_FRONT = 1.5
_SWEEPS = 20

Sample = Callable[[int], Array]
# A leg yields a way to sample and the results that it needs; it is sent points and their rows.
Leg = Generator[tuple[Sample, int], tuple[Array, Population], None]
Standing = tuple[float, float]  # violation and score


def folded(points: Array) -> Array:
    """Mirrored into the unit cube at its faces."""
    return 1 - np.abs(1 - points % 2)


def trend_bottom(points: Array, values: Array) -> Array:
    """The lowest point of a fitted sum of parabolas, which ripples hardly move."""
    centre = points.mean(axis=0)
    offsets = points - centre
    terms = np.vstack([offsets.T, offsets.T**2])
    terms -= terms.mean(axis=1, keepdims=True)
    fitted, rest = np.zeros(len(terms)), values - values.mean()
    # Term by term: a solver's rounding varies with its threads, and a replay must be exact.
    for _ in range(_SWEEPS):
        for number, term in enumerate(terms):
            change = (term * rest).sum() / max((term * term).sum(), 1e-300)
            fitted[number] += change
            rest -= change * term
    slopes, bends = fitted.reshape(2, -1)
    bottom = -slopes / np.maximum(2 * bends, 1e-12)
    return centre + bottom.clip(offsets.min(axis=0), offsets.max(axis=0))


def ordered_genes(genome: Genome) -> Array:
    """The genes along which there can be a slope."""
    return np.flatnonzero(np.isin(genome.kinds, ("real", "integer")) & (genome.span > 0))


def survey_size(genome: Genome) -> int:
    return _SURVEY + _SURVEY_PER_GENE * len(ordered_genes(genome))


class Expedition:
    """Downhill from a random place or, if it `surveys`, from the bottom of the wider trend."""

    def __init__(
        self, front: Population, genome: Genome, rng: np.random.Generator, *, surveys: bool
    ) -> None:
        self._genome, self._rng, self.surveys = genome, rng, surveys
        self._unit, self._aim = ranges(front.f), front.f.min(axis=0)
        weights = rng.dirichlet(np.full(len(self._aim), 2.0))
        home = (self._scaled(front) * weights).max(axis=1).argmin()
        self._reach = _NEAR_THE_FRONT - self._scaled(front)[home]
        self._home, self._aim = front.genes[home], front.f[home]
        self._record = float(front.violation[home]), float(self._scores(front).min())
        self._columns = ordered_genes(genome)
        self._pending: dict[float, Array] = {}
        self._back: list[tuple[Array, Population]] = []
        self.has_won = self.is_over = False
        self._legs = self._route()
        self._sample, self._needed = next(self._legs)

    def genes(self, serials: Array) -> Array:
        """A design for each serial number, by which `take_in` will know its result."""
        points, unit = self._sample(len(serials)), np.zeros((len(serials), self._genome.size))
        self._pending.update(zip(serials.tolist(), points, strict=True))
        unit[:, self._columns] = folded(points)
        genes = np.tile(self._home, (len(serials), 1))
        genes[:, self._columns] = self._genome.from_unit(unit)[:, self._columns]
        return self._genome.settled(genes)

    def take_in(self, children: Population, serials: Array) -> None:
        rows = [row for row, serial in enumerate(serials.tolist()) if serial in self._pending]
        if not rows:
            return
        points = np.array([self._pending.pop(serial) for serial in serials[rows].tolist()])
        bare = Population(children.genes, children.f, children.violation)
        self._back.append((points, bare.take(rows)))
        self._needed -= len(rows)
        if self._needed <= 0:
            (parts, found), self._back = zip(*self._back, strict=True), []
            try:
                self._sample, self._needed = self._legs.send(
                    (np.concatenate(parts), Population.join(*found))
                )
            except StopIteration:
                self.is_over = True

    def is_of_use(self, children: Population) -> Array:
        """A row that is a hair better in one objective and far worse in others spoils the scale."""
        is_near = (self._scaled(children) <= self._reach).all(axis=1)
        is_better = self._scores(children) < self._record[1]
        return is_near | is_better | (children.violation < self._record[0])

    def _route(self) -> Leg:
        size, rng = len(self._columns), self._rng
        if not self.surveys:
            yield from self._descent(Gaussian(rng.uniform(0.15, 0.85, size), _FAR_STEP))
            return
        centre = self._genome.to_unit(self._home)[self._columns]
        points, rows = yield (
            lambda count: folded(centre + _SURVEY_STEP * rng.standard_normal((count, size))),
            survey_size(self._genome),
        )
        self._pending.clear()  # latecomers of the survey would mislead the descent
        values = rows.violation if self._record[0] else self._scaled(rows).mean(axis=1)
        if (is_known := rows.violation < limits.REJECTED).sum() > 4 * size:
            bottom = trend_bottom(points[is_known], values[is_known])
            yield from self._descent(Gaussian(bottom, _NEAR_STEP))

    def _descent(self, gaussian: Gaussian) -> Leg:
        """Until it gains too little, or too little to catch up with the population."""
        bests: list[Standing] = []
        window = 8 + min(len(self._columns), 100) // 2
        while len(bests) <= window or self._is_promising(bests[-1 - window], bests[-1]):
            # Waiting for as many as are pending keeps results at most one update old.
            size = max(_LEAST_OFFSPRING, len(self._pending))
            points, rows = yield (lambda count: gaussian.sample(count, self._rng)), size
            scores = self._scores(rows)
            order = np.lexsort((scores, rows.violation))
            gaussian.learn(points[order])
            # The best of a generation may be luck, which would make the next look like a stall.
            good = order[len(order) // 4]
            bests.append(min([(float(rows.violation[good]), float(scores[good])), *bests[-1:]]))
            self.has_won = bests[-1] < (self._record[0], self._record[1] - _WINNING_GAIN)
            if self._genome.whole[self._columns].all() and _mostly_repeats(rows.genes):
                return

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
