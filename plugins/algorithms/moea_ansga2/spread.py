"""Tran's spread metric, which needs no true front."""

import itertools
import math
from typing import Self

import attrs
import numpy as np

import moeacore as mc
from moeacore import geometry
from moeacore.parts import Array, Metric, numbers

_GAP_FACTOR = 1000
_ROUNDING = 1e-12
_HUGE = 1e150  # no sum or ratio of values up to this overflows


def spread_by_range(front: Array, extremes: Array) -> float:
    """Deb's Δ, averaged over all pairs of objectives, scaled by the range of `extremes`."""
    box = np.array([[0.0], [1.0]]).repeat(front.shape[1], axis=1)
    return spread_by_corners(geometry.normalise(front, extremes), box)


def spread_by_corners(front: Array, corners: Array) -> float:
    """Table 17. The misses at the ends are relative to the extremes, and the steps are unscaled."""
    front, extremes = front.clip(-_HUGE, _HUGE), np.sort(corners, axis=0).clip(-_HUGE, _HUGE)
    pairs = list(itertools.combinations(range(front.shape[1]), 2)) or [(0, 0)]
    return float(np.mean([_of_pair(front[:, pair], extremes[:, pair]) for pair in pairs]))


def _of_pair(points: Array, extremes: Array) -> float:
    points = points[np.lexsort((-points[:, 1], points[:, 0]))]
    targets = np.column_stack([extremes[:, 0], extremes[::-1, 1]])
    # An extreme that is 0 but for rounding, such as cos(π/2), is not divided by either.
    is_zero = np.abs(targets) <= _ROUNDING * np.abs(targets).max() + 1 / _HUGE
    misses = (points[[0, -1]] - targets) / np.where(is_zero, 1.0, targets)
    ends = math.hypot(*misses[0]) + math.hypot(*misses[1])
    steps = np.hypot(*np.diff(points, axis=0).T)
    if not steps.any():
        return 1.0
    # Near-twins count as repeats, or enough of them would make every true step look like a gap.
    steps = steps[steps * _GAP_FACTOR >= steps[steps > 0].mean()]
    steps = steps[steps < _GAP_FACTOR * np.median(steps)]
    return float((ends + np.abs(steps - steps.mean()).sum()) / (ends + steps.sum()))


@attrs.frozen
class ModifiedSpread(Metric):
    """Tran's Δ for any number of objectives, scaled by the reference's range or the front's own.

    Given the objectives at two corners of the design space, it is on the scale of his tables.
    """

    needs_reference = False

    at_lower: tuple[float, ...] | None = numbers(None, "objectives at the lower bounds")
    at_upper: tuple[float, ...] | None = numbers(None, "objectives at the upper bounds")

    def __attrs_post_init__(self) -> None:
        if (self.at_lower is None) != (self.at_upper is None):
            raise mc.ConfigError("give both at_lower and at_upper, or neither.")

    def for_signs(self, signs: Array) -> Self:
        if self.at_lower is None:
            return self
        at_lower, at_upper = (self._corners(len(signs)) * signs).tolist()
        return self.replace(at_lower=at_lower, at_upper=at_upper)

    def __call__(self, front: Array, reference: Array | None) -> float:
        if self.at_lower is None:
            return spread_by_range(front, front if reference is None else reference)
        return spread_by_corners(front, self._corners(front.shape[1]))

    def _corners(self, objectives: int) -> Array:
        return np.array([self.per_objective(name, objectives) for name in ("at_lower", "at_upper")])
