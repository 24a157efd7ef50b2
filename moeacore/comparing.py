"""Scores several fronts of one problem on equal terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from moeacore import geometry, pareto
from moeacore._base.arrays import Array
from moeacore._registry.registry import Registry, registry_or_default
from moeacore._results.scoring import score

__all__ = ["Yardstick", "penalties", "quartiles"]


def quartiles(scores: Array) -> Array:
    """The lower quartile, median and upper quartile along the first axis.

    They are NumPy's, except that they take the infinite score of a run with nothing feasible.
    """
    below, above = (
        np.percentile(scores, [25, 50, 75], axis=0, method=side) for side in ("lower", "higher")
    )
    between = np.percentile(np.clip(scores, -1e300, 1e300), [25, 50, 75], axis=0)
    return np.where(np.isinf(above), above, np.where(np.isinf(below), below, between))


def penalties(f: Array) -> Array:
    """A mask of the values of a minimised front that look like penalties, such as 1e10.

    Those are values among the worst tenth, beyond a gap of 100 times the range of at least five
    better ones. A gap of 100,000 times their range needs only three, if they are a third of all.
    """
    return f >= [_least_penalty(column) for column in f.T]


def _least_penalty(column: Array) -> float:
    """The first value beyond a gap that dwarfs all that lies below it; infinity without one.

    Only ratios of differences count, so neither the unit nor the origin matters.
    """
    values = np.unique(column)
    scaled = values / 1e6  # so that nothing below overflows
    gaps, spans = np.diff(scaled), scaled[:-1] - scaled[:1]
    below = np.arange(1, len(values))
    are_few = (below >= 5) & (len(values) - below <= max(1, len(values) // 10))
    # A vast gap is a surer sign, if the values below it are spread out and those above are not.
    are_apart = (100 * spans[below // 2] > spans) & (scaled[-1:] - scaled[1:] < gaps)
    is_vast = are_apart & (gaps > 1e5 * spans) & (below >= max(3, len(values) / 3))
    is_gap = is_vast | (are_few & (gaps > 100 * spans))
    is_gap &= spans > 1e-14 * np.abs(scaled[:-1])  # or the values below differ only by rounding
    return float(values[1:][is_gap].min(initial=np.inf))


class Yardstick:
    """Scores the fronts of one problem against one reference front, so that scores compare.

    That is the known `reference`, or else the pooled front of all `fronts`.

    A pooled front also gives one scaling for all, to its own range. A metric with a `point`, which
    is in the user's units, is left unscaled. All arrays are in the user's signs.
    """

    def __init__(
        self,
        fronts: Sequence[Array],
        signs: Array,
        reference: Array | None = None,
        registry: Registry | None = None,
    ) -> None:
        self.is_pooled = reference is None
        """Whether no reference front was given."""
        if reference is None:
            pooled = np.unique(np.vstack([np.zeros((0, len(signs))), *fronts]), axis=0)
            reference = pooled[pareto.nondominated(pooled * signs)]
            is_plain = ~penalties(reference * signs).any(axis=1)  # or one would flatten the scale
            reference = reference[is_plain] if is_plain.any() else reference
        self.reference = reference
        self._signs, self._registry = signs, registry_or_default(registry)
        self._worst = (np.vstack([reference, *fronts]) * signs).max(axis=0, initial=-np.inf)

    def score(self, front: Array, metric: Any) -> float:
        """A metric's value for one front, or its worst value if the front has no rows."""
        part = self._registry.part("metric", metric)
        if not len(front) or not len(self.reference):
            return float(part.of_nothing())
        if not self.is_pooled or getattr(part, "point", None) is not None:
            return score(front, part, reference=self.reference, maximise=self._signs < 0)
        span = reference = self.reference * self._signs
        if len(self._signs) > 1 or not part.lower_is_better:  # a lone distance keeps its unit
            # Where the reference has no range, the worst of all fronts gives one.
            span = np.vstack([span, np.where(np.ptp(span, axis=0) > 0, span[0], self._worst)])
        scaled = geometry.normalise(front * self._signs, span)
        return score(scaled, part, reference=geometry.normalise(reference))
