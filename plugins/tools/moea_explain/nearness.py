"""Which designs are at a bound or a limit, judged by the front's own scale.

A share of the range cannot tell: from 0.05 to 400, both 0.069 and 7 lie in the lowest fiftieth.
What tells is how the gap compares with the spread of the designs that come nearest.
"""

import numpy as np

from moea_explain.evidence import LEAST_DESIGNS, Evidence
from moea_explain.features import Feature
from moea_explain.influence import correlations, ranks
from moeacore.parts import Array

NEAR = 0.02
"""The share of its range beyond which a variable is never at a bound."""
TOUCHING = 1e-6
"""The share of its range within which a variable is always at a bound."""
_CROWD = 6
_TAIL = 6
"""A design is no part of a crowd if its gap is more than this many times the median one."""


def distances(evidence: Evidence, feature: Feature, side: int) -> Array:
    """From each design of the front to the lower (0) or upper (1) bound, in shares of the range."""
    return np.abs(feature.scaled(evidence.on_front(feature)) - side)


def at_bound(evidence: Evidence, feature: Feature, side: int) -> Array:
    """For each design of the front, whether it is at the lower (0) or upper (1) bound."""
    gaps = distances(evidence, feature, side)
    if feature.is_discrete and len(np.unique(feature.values[np.isfinite(feature.values)])) < 1000:
        return gaps <= 1e-9
    if evidence.size < LEAST_DESIGNS:  # too few to have a scale of their own
        return gaps <= NEAR / 10
    is_near, is_on = resting(gaps, gaps <= NEAR, evidence.front.f), gaps <= TOUCHING
    if is_on.sum() >= is_near.sum() / 2 and is_on.any():
        return is_on
    if is_near.sum() >= _CROWD:
        # Designs that press on a bound are thickest at it. Round an optimum, they thin out again.
        first, tenth, middle = np.quantile(gaps[is_near], [0, 0.1, 0.5])
        is_thickest = tenth <= middle / 3 and first <= middle / 8
        if is_thickest or (middle <= NEAR / 10 and _is_approaching(evidence, feature, side, first)):
            return is_near & (gaps <= max(_TAIL * middle, NEAR / 100))
    if is_on.any() or not is_reached(gaps):
        return is_on
    return gaps <= min(np.nanmin(gaps), NEAR / 2)


def _is_approaching(evidence: Evidence, feature: Feature, side: int, least: float) -> bool:
    """Whether a search is still closing in on a bound, and has tried little that is nearer."""
    gaps = np.abs(feature.scaled(feature.values[evidence.size :]) - side)
    is_seen = not evidence.is_front_only and not evidence.result.rejected
    return bool(is_seen and (gaps < least / 2).sum() < 0.02 * (gaps <= NEAR).sum())


def resting(gaps: Array, is_near: Array, f: Array) -> Array:
    """Of the designs near a limit, all but those that move steadily away along the front."""
    least = gaps[is_near].min(initial=np.inf)
    while len(rows := np.flatnonzero(is_near & (gaps > least))) >= 2:
        # Beside the next few designs, even two show whether they are the start of a steady rise.
        some = rows if len(rows) >= _CROWD else gaps.argsort(kind="stable")[: _CROWD + 1]
        some = some[np.isfinite(gaps[some])]
        is_apart = gaps[some].max() > _TAIL**2 * gaps[rows].max()
        is_steady = np.abs(correlations(ranks(gaps[some]), ranks(f[some]))).max() > 0.85
        if is_apart or len(some) < _CROWD or not is_steady:
            break
        is_near = is_near & (gaps < np.median(gaps[rows]))
    return is_near


def is_reached(gaps: Array) -> bool:
    """Whether the least gap is slight beside the steps from that design to the next ones."""
    nearest = np.unique(gaps[np.isfinite(gaps)])[:3]
    return bool(len(nearest) and nearest[0] <= (nearest[-1] - nearest[0]) / 8)
