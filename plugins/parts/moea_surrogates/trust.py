"""Learns how far to trust the surrogates, by whether the gains that they promise come true."""

from __future__ import annotations

import numpy as np

from moeacore import geometry, pareto
from moeacore.parts import Array, Population

SOURCE_COLUMN = "surrogate_source"
BOLD, CAREFUL, SCREENED, PLAIN = range(4)
_LEAST_SHARES, _EARNED_AT_FIRST = (0.12, 0.08, 0.05, 0.04), (0.7, 1.0, 0.3, 0.1)
_MEMORY = 0.98  # per result


class Trust:
    """Shares the children out among their sources, by what each has lately added to the front."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._tried, self._earned = np.full(4, 3.0), np.array(_EARNED_AT_FIRST)
        self._owed = rng.random(4) * 0.1
        self._judged: Array = np.zeros(0, dtype=int)

    def shares(self) -> Array:
        rates = ((self._earned + 0.01) / (self._tried + 1)) ** 2
        least = np.array(_LEAST_SHARES)
        return least + (1 - least.sum()) * rates / rates.sum()

    def draw(self, count: int, *, doubts: bool) -> Array:
        """The source of each child: the one that is owed most, so that small shares count too."""
        shares, sources = self.shares(), []
        if not doubts:
            shares = np.append(shares[:SCREENED] / shares[:SCREENED].sum(), [-1, -1])
        for _ in range(count):
            self._owed += shares
            sources.append(self._owed.argmax())
            self._owed[sources[-1]] -= 1
        return np.array(sources)

    def judge(self, rows: Population) -> None:
        rows = rows.take(rows.ids >= 0)
        is_new, self._judged = ~np.isin(rows.ids, self._judged), rows.ids
        sources = rows.columns.get(SOURCE_COLUMN, np.full(len(rows), np.nan))
        ours = np.flatnonzero(is_new & ~np.isnan(sources))
        if not len(ours) or is_new.all():
            return
        memory, which = _MEMORY ** len(ours), sources[ours].astype(np.intp)
        gains = _gains(rows.take(~is_new), rows.take(ours))
        self._tried = memory * self._tried + np.bincount(which, minlength=4)
        self._earned = memory * self._earned + np.bincount(which, np.sqrt(gains), 4)


def _gains(old: Population, new: Population) -> Array:
    """From 0 to 1: how far each new row is ahead of the old front, or nearer to being feasible."""
    least = old.violation.min()
    if least > 0:
        return (
            1 - np.minimum(new.violation, least) / least if least < np.inf else np.zeros(len(new))
        )
    front = old.f[pareto.nondominated(old.f, old.violation)]
    both = geometry.normalise(np.vstack([front, new.f]), _scale(old, front))
    front, f = both[: len(front)], both[len(front) :]
    leads = np.array([(front - row).max(axis=1).min() for row in f])
    return leads.clip(0, 1) * (new.violation == 0)


def _scale(old: Population, front: Array) -> Array:
    """The front, widened towards the usual values where it is narrow."""
    best = front.min(axis=0)
    usual = np.median(old.f[old.violation < np.inf], axis=0)
    return np.vstack([front, 0.8 * best + 0.2 * usual])
