"""Remembers where slopes were measured, and how they differ from place to place."""

import numpy as np

from moea_auto.local.curvature import Curvature
from moea_auto.local.landscape import Landscape, Sample
from moea_auto.local.slopes import Anchor, anchor_at
from moea_auto.tasks import Task
from moeacore.parts import Array

_MOST_ANCHORS, _MOST_CELLS = 150, 5_000_000
_MOST_SECANTS = 60
_SINGULAR = 30  # times all slopes together
_LEAST_APART = 30  # in spacings of the finite differences, whose errors swamp a shorter secant


class Anchors:
    """Keeps the latest anchors, and a secant from each to the nearest earlier one.

    All descents share them, so each starts with the curvature that the others have met.
    """

    def __init__(self, land: Landscape) -> None:
        self._land = land
        self._anchors: list[Anchor] = []
        self._genes: Array = np.zeros(0)
        self._secants: list[tuple[Array, Array, Array]] = []  # the middle, the step, the change

    def __len__(self) -> int:
        return len(self._anchors)

    def measured(self, sample: Sample) -> Task[Anchor]:
        """The anchor at this design, whose slopes are measured now unless they are known."""
        if (anchor := self.at(sample)) is None:
            self._add(anchor := (yield from anchor_at(self._land, sample)))
        return anchor

    def _add(self, anchor: Anchor) -> None:
        sample = anchor.sample
        if self._anchors:
            gaps = self._gaps(sample.genes)
            gaps[gaps < _LEAST_APART * self._land.spacing] = np.inf
            if gaps.min() < self._land.size:
                self._add_secant(self._anchors[gaps.argmin()], anchor)
        self._anchors.append(anchor)
        most = min(_MOST_ANCHORS, max(_MOST_CELLS // anchor.slopes.size, 2))
        del self._anchors[:-most], self._secants[:-most]
        self._genes = np.array([each.sample.genes for each in self._anchors])

    def nearest(self, genes: Array) -> Anchor:
        """The anchor nearest to a design, if possible among those with its discrete genes."""
        return self._anchors[self._gaps(genes).argmin()]

    def at(self, sample: Sample) -> Anchor | None:
        """The anchor that is this design, or that has it among its probes."""
        if self._anchors and self._gaps(sample.genes).min() < 2 * self._land.spacing:
            return self.nearest(sample.genes)
        return None

    def curvature(self, x: Array, weights: Array) -> Curvature | None:
        """That of the outputs' weighted sum near `x`, if any is known."""
        if not self._secants:
            return None
        middles, steps = (np.array([secant[part] for secant in self._secants]) for part in (0, 1))
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        reaches = np.linalg.norm(middles - x, axis=1) + lengths[:, 0] / 2
        rows = reaches.argsort(kind="stable")[: min(2 * len(x), _MOST_SECANTS)]
        changes = np.array([weights @ self._secants[row][2] for row in rows]) / lengths[rows]
        if not np.abs(changes).max() < 1e50:
            return None
        return Curvature.from_secants(steps[rows] / lengths[rows], changes)

    def _add_secant(self, start: Anchor, end: Anchor) -> None:
        x, other = start.sample.x, end.sample.x
        change = end.slopes - start.slopes
        # A root's slope at a bound is all but infinite, and would freeze that gene for good.
        sizes = np.minimum(*(np.linalg.norm(a.slopes, axis=1, keepdims=True) for a in (start, end)))
        is_at_a_bound = np.maximum(np.abs(x - 0.5), np.abs(other - 0.5)) > 0.5 - self._land.margin
        is_singular = is_at_a_bound & (np.abs(change) > _SINGULAR * sizes).any(axis=0)
        is_used = start.is_free & end.is_free & ~is_singular
        if (step := (other - x) * is_used).any():
            self._secants.append(((x + other) / 2, step, change * is_used))

    def _gaps(self, genes: Array) -> Array:
        """The distance to each anchor; more than any in the cube if discrete genes differ."""
        land = self._land
        gaps = np.linalg.norm(land.points(self._genes) - land.points(genes), axis=1)
        return gaps + land.size * ~land.is_alike(self._genes, genes)
