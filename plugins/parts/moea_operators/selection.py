"""Ways to pick parents by their scores."""

import attrs
import numpy as np

from moeacore import niching
from moeacore.parts import Array, Population, Run, Selection, count, flag


@attrs.frozen
class Tournament(Selection):
    """The best of a few random rows; a tie goes to one of them at random."""

    size: int = count(2, "rows per tournament", maximum=1000)
    replacement: bool = flag(True, "draw freely; if False, all rows enter equally often")

    @property
    def ignores_scores(self) -> bool:
        return self.size == 1

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        rows, entries = len(scores), count * self.size
        if self.replacement:
            drawn = (run.rng.random(entries) * rows).astype(np.intp)
        else:
            rounds = [run.rng.permutation(rows) for _ in range(-(-entries // rows))]
            drawn = np.concatenate(rounds)[:entries]
        entered = scores[drawn]
        if self.size == 2:  # NumPy is slow to search along a short axis
            places = (entered[1::2] < entered[::2]).astype(np.intp)
        else:
            places = entered.reshape(count, self.size).argmin(axis=1)
        return drawn[places + np.arange(0, entries, self.size)]


def _spin(shares: Array, pointers: Array) -> Array:
    """The rows that pointers in [0, 1) fall on, when the rows divide that interval."""
    edges = shares.cumsum()
    return edges.searchsorted(pointers * edges[-1], side="right").clip(max=len(shares) - 1)


@attrs.frozen
class Roulette(Selection):
    """Independent draws in proportion to fitness."""

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        return _spin(niching.proportions(scores), run.rng.random(count))


@attrs.frozen
class Universal(Selection):
    """Stochastic universal sampling (Baker 1987): one spin with evenly spaced pointers."""

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        pointers = (run.rng.random() + np.arange(count)) / count
        return run.rng.permutation(_spin(niching.proportions(scores), pointers))


@attrs.frozen
class StochasticRemainder(Selection):
    """Each row gets the whole part of its expected copies; a roulette shares out the rest."""

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        fractions, copies = np.modf(niching.proportions(scores) * count)
        sure = np.repeat(np.arange(len(scores)), copies.astype(np.intp))
        rest = _spin(fractions, run.rng.random(count - len(sure)))
        return run.rng.permutation(np.concatenate([sure, rest]))


@attrs.frozen
class Random(Selection):
    """Every row has the same chance, whatever its score."""

    ignores_scores = True

    def __call__(self, population: Population, scores: Array, count: int, run: Run) -> Array:
        return run.rng.integers(0, len(scores), count)
