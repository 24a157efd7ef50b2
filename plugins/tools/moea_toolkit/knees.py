"""The one test of whether a front has a knee, so that picks, pages and explanations agree."""

import numpy as np

from moeacore import geometry
from moeacore.comparing import penalties
from moeacore.parts import Array

_LEAST_BULGE = 0.02
_CORNER = 0.9


def best_rows(minimised: Array) -> Array:
    """The best row of each objective. The other objectives settle a tie, not the rows' order."""
    order = np.lexsort(minimised.T[::-1])
    return order[minimised[order].argmin(axis=0)]


def bulges(unit: Array, row: int) -> bool:
    """Whether a row is clearly better on the whole than the best row of each objective.

    `unit` is a front scaled to [0, 1], with 0 best.
    """
    sums = unit.sum(axis=1)
    is_better = sums[row] < sums[best_rows(unit)].min() - _LEAST_BULGE
    # The corner of a hollow front has a low sum too, by being worst in one objective.
    return bool(is_better and unit[row].max() < _CORNER)


def is_knee(minimised: Array, row: int) -> bool:
    """Whether the row that `pick` chose from a front is a knee, and not merely a compromise.

    As in `pick`, rows with what looks like a penalty do not set the scale.
    """
    plain = np.flatnonzero(~penalties(minimised).any(axis=1))
    if row not in plain:
        plain = np.arange(len(minimised))
    return bulges(geometry.normalise(minimised[plain]), int(plain.searchsorted(row)))
