"""The hypervolume: exact where that is quick, and otherwise approximated."""

from typing import Self

import attrs
import moocore
import numpy as np

import moeacore as mc
from moeacore.parts import Array, Metric, numbers, option, warn

# The most points for which the exact value takes about a second, by number of objectives.
_EXACT_POINTS = {4: 20_000, 5: 2_000, 6: 500, 7: 200, 8: 110, 9: 60, 10: 40}
_EXACT_POINTS_BEYOND = 12
_APPROXIMATION_WORK = 2**29  # directions times coordinates


@attrs.frozen
class Hypervolume(Metric):
    """The volume that the front dominates, up to a point (Zitzler and Thiele 1999)."""

    aliases = ("hv",)
    lower_is_better = False
    needs_reference = False
    objectives = (1, 31)

    point: tuple[float, ...] | None = numbers(
        None, "in your own signs; by default 10% of the range beyond the reference front's worst"
    )
    method: str = option("auto", "auto, exact or approximate", ("auto", "exact", "approximate"))

    def for_signs(self, signs: Array) -> Self:
        if self.point is None:
            return self
        return self.replace(point=self.per_objective("point", len(signs)) * signs)

    def __call__(self, front: Array, reference: Array | None) -> float:
        point = self._point(front, reference)
        inside = front[(front < point).all(axis=1)]
        if not len(inside):
            warn("No design beats the hypervolume's point in every objective, so it is 0.")
            return 0.0
        objectives = front.shape[1]
        if objectives > 3:
            inside = moocore.filter_dominated(inside)
        most = _EXACT_POINTS.get(objectives, _EXACT_POINTS_BEYOND) if objectives > 3 else np.inf
        if self.method == "exact" or (self.method == "auto" and len(inside) <= most):
            return float(moocore.hypervolume(inside, ref=point))
        if self.method == "auto":
            warn(
                f"The hypervolume is approximate: with {objectives} objectives, the exact one "
                f"is too slow for more than {most} points."
            )
        # The approximation casts rays evenly, so it needs a box with equal sides.
        sides = point - inside.min(axis=0)
        samples = int(np.clip(_APPROXIMATION_WORK // inside.size, 2**10, 2**18))
        share = moocore.hv_approx((inside - point) / sides, ref=0, nsamples=samples)
        return float(share * sides.prod())

    def _point(self, front: Array, reference: Array | None) -> Array:
        if self.point is not None:
            return self.per_objective("point", front.shape[1])
        if reference is None:
            raise mc.ConfigError(
                "The hypervolume needs a point, since no reference front is known. Give the "
                "worst value of interest for each objective, as in hypervolume(point=[4, 4])."
            )
        span, worst = np.ptp(reference, axis=0), reference.max(axis=0)
        # Without a range, the value itself is the only thing that has the objective's unit.
        return worst + 0.1 * np.where(span > 0, span, np.where(worst != 0, np.abs(worst), 1.0))
