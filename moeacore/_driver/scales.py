"""The violation as an algorithm sees it."""

import numpy as np

from moeacore._base import limits
from moeacore._base.arrays import Array
from moeacore._problem.goals import Goals


class Scales:
    """Gives the constraints one size, so that their units do not decide which is heeded.

    A constraint's scale is its median distance from the limit in the first rows of which one breaks
    it. It never changes, since algorithms keep the violations that they were sent.
    """

    def __init__(self, goals: Goals, *, has_precheck: bool) -> None:
        self._goals, self._has_precheck = goals, has_precheck
        self._scales = np.full(len(goals.constraints), np.inf)

    def violation(self, values: Array) -> Array:
        """Of evaluated rows. With a precheck, it is below that of any row that was rejected."""
        failed = ~np.isfinite(values).all(axis=1)
        total = self._total(values)
        if self._has_precheck:
            total = np.minimum(total, limits.REJECTED / 2)
        total[failed] = np.inf
        return total

    def of_rejected(self, checked: Array) -> Array:
        total = limits.REJECTED * (1 + self._total(checked))
        return np.where(np.isinf(checked).any(axis=1), np.inf, total)

    def _total(self, values: Array) -> Array:
        signed = self._goals.excess(values)
        is_broken = (signed > 0) & (signed < np.inf)
        for column in np.flatnonzero(is_broken.any(axis=0) & (self._scales == np.inf)).tolist():
            distances = np.abs(signed[:, column])
            self._scales[column] = np.median(distances[(distances > 0) & (distances < np.inf)])
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = np.clip(signed / self._scales, 1e-300, 1e200)
        return np.where(is_broken, scaled, 0.0).sum(axis=1)
