"""Measures what each result adds to the front, and notices when the front stands still."""

import functools

import numpy as np

from moeacore.parts import Array, Population

_RAYS = 512
_WIDE_EVERY = 4  # of the rays, one in so many passes far beside the front, to credit its widening
_FAR = 1e12
_PULL = 0.01  # of the mean objective, so that a hair's gain does not outweigh any loss
_DRIFT = 0.2  # in units: how far the front may move before it is scaled anew
_REAL_GAIN = 0.004  # in units, times the number of objectives
_LEAST_PATIENCE = 600
_PATIENCE_PER_GENE, _PATIENCE_PER_CHILD, _PATIENCE_SHARE = 25, 20, 0.1


def ranges(f: Array) -> Array:
    """The front's extent; where it has none, a thousandth of the value."""
    low = f.min(axis=0) * 0.5  # halved so that no difference overflows
    spans = f.max(axis=0) * 0.5 - low
    spans = np.where(spans > 0, spans, 1e-3 * np.abs(low))
    return 2 * np.where(spans > 0, spans, 0.5).clip(1e-300, 1e300)


@functools.lru_cache(maxsize=4)
def _origins(objectives: int) -> Array:
    """A column for each ray: a point on the far faces of a box around the scaled front."""
    # A fixed stream: the rays are a constant of the method, not a matter of chance.
    points = np.random.default_rng(0).random((objectives, _RAYS))
    points /= points.max(axis=0)
    points = np.where(np.arange(_RAYS) % _WIDE_EVERY, 1.3 * points, 5 * points - 2)
    points[:, :objectives] = _FAR * (1 - np.eye(objectives))  # each sees one objective alone
    return points


class Progress:
    """Tracks how far the front reaches along parallel diagonal rays.

    The mean reach grows as the hypervolume does, but also tells a great leap from a small one.
    """

    def __init__(self, first: Population) -> None:
        self.front = first.front()
        """The rows that lead on some ray; or the least infeasible ones, while none is feasible."""
        self._gained = self._marked_at = self._seen = 0.0
        self._least_unit: Array | float = 0.0
        self._rescale()

    def scaled(self, f: Array) -> Array:
        """Objectives in units of the front's extent, from its best values."""
        with np.errstate(over="ignore"):
            return ((f - self._low) / self.unit).clip(-1e100, 1e100)

    def add(self, children: Population) -> Array:
        """Take in results, and return each one's gain."""
        if not len(children):
            return np.zeros(0)
        gains = self._approach(children) if self.front.violation[0] else self._advance(children)
        self._seen += len(children)
        self._gained += gains.sum()
        # Small gains add up, since they are counted from the last that was real.
        if self._gained > _REAL_GAIN / len(self.unit):
            self._gained, self._marked_at = 0.0, self._seen
        return gains

    def keep_wide(self, population: Population) -> None:
        """Keep the units at least as wide as most of this population's front.

        With three objectives or more, one whose range has shrunk looks like a pure cost, and no
        design that widens it again would ever lead.
        """
        if len(self.unit) > 2 and not self.front.violation[0]:
            f = np.sort(population.front().f, axis=0)
            self._least_unit = (f[len(f) - 1 - len(f) // 10] * 0.5 - f[0] * 0.5).clip(max=1e300) * 2

    def has_stalled(self, in_flight: int) -> bool:
        """Whether there has been no real gain for longer than chance would explain."""
        return self._seen - self._marked_at >= max(
            _LEAST_PATIENCE,
            _PATIENCE_PER_GENE * self.front.genes.shape[1],
            _PATIENCE_PER_CHILD * in_flight,
            _PATIENCE_SHARE * self._seen,
        )

    def _approach(self, children: Population) -> Array:
        """While nothing is feasible, the gain is the share of the violation that is removed."""
        gains, row = np.zeros(len(children)), children.violation.argmin()
        if children.violation[row] < (least := self.front.violation[0]):
            gains[row] = 1 - children.violation[row] / least
            self.front = children.front()
            self._rescale()
        return gains

    def _advance(self, children: Population) -> Array:
        reaches = self._reaches(children.f)
        reaches[children.violation > 0] = -np.inf
        best = reaches.max(axis=0)
        won = np.flatnonzero(best > self._reach)
        winners = reaches[:, won].argmax(axis=0)
        gains = np.bincount(winners, best[won] - self._reach[won], len(children)) / _RAYS
        if len(won):
            self._reach[won], self._leaders[won] = best[won], len(self.front) + winners
            self._keep_leaders(self.front.join(children))
        shift = self.scaled(self.front.f.min(axis=0))
        with np.errstate(over="ignore"):
            if np.abs([shift, self._present_unit() / self.unit - 1]).max() > _DRIFT:
                self._rescale()
        return gains

    def _present_unit(self) -> Array:
        return np.maximum(ranges(self.front.f), self._least_unit)

    def _rescale(self) -> None:
        self._low, self.unit = self.front.f.min(axis=0), self._present_unit()
        reaches = self._reaches(self.front.f)
        self._reach, self._leaders = reaches.max(axis=0), reaches.argmax(axis=0)

    def _keep_leaders(self, rows: Population) -> None:
        is_kept = np.bincount(self._leaders, minlength=len(rows)) > 0
        self.front, self._leaders = rows.take(is_kept), (is_kept.cumsum() - 1)[self._leaders]

    def _reaches(self, f: Array) -> Array:
        """For each row, how far along each ray it dominates."""
        points, origins = np.minimum(self.scaled(f), _FAR / 2), _origins(f.shape[1])
        reaches = origins[0] - points[:, :1]
        for objective in range(1, len(origins)):
            np.minimum(reaches, origins[objective] - points[:, objective, None], out=reaches)
        # Losses count by their logarithm, or an objective whose range has collapsed would stay so.
        losses = np.minimum(points, 1) + np.log(np.maximum(points, 1))
        return reaches - _PULL * losses.mean(axis=1, keepdims=True)
