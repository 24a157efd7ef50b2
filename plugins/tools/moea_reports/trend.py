"""Whether a front is still getting better, judged by its snapshots alone."""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import moocore
import numpy as np

from moea_toolkit.formats import shown
from moeacore.comparing import penalties
from moeacore.parts import Array

IMPROVING, SLOWING, LEVEL, UNSTEADY = "improving", "slowing", "level", "unsteady"

_RECENT = 0.25  # of the evaluations
_CLEAR_GAIN, _SLIGHT_GAIN, _LEAST_GAIN = 0.01, 0.002, 1e-6
_MARGIN = 1.1
_LEAST_SNAPSHOTS = 3
_MOST_EXACT_OBJECTIVES = 3
_RAYS = 256


class Trend(NamedTuple):
    """`quality` is 1 at the last of `evaluations`. `gain` is what the last quarter added to it."""

    evaluations: Array
    quality: Array
    gain: float
    verdict: str
    amount: str
    """The gain in words: a share, or with one objective a difference in its own units."""


def trend_of(snapshots: Sequence[Any], signs: Array, noise: Array | None = None) -> Trend | None:
    """None with too few snapshots, or with nothing feasible in the last.

    `noise` is the standard deviation of one measurement of each objective.
    """
    if len(snapshots) < _LEAST_SNAPSHOTS or not len(snapshots[-1].f):
        return None
    at = np.array([snapshot.evaluations for snapshot in snapshots], dtype=float)
    fronts = [snapshot.f * signs * 0.5 for snapshot in snapshots]  # halved, lest a range overflow
    low, span = _scale(fronts, at)
    with np.errstate(over="ignore"):
        quality = np.array([_volume(_MARGIN - (front - low) / span) for front in fronts])
    # The luckiest of ever more measurements improves even where the designs do not.
    worse = fronts[-1] if noise is None else fronts[-1] + noise * 0.5
    with np.errstate(over="ignore"):
        luck = 1 - _volume(_MARGIN - (worse - low) / span) / quality[-1]
    quality /= quality[-1]
    first = max(int(at.searchsorted(at[-1] * (1 - _RECENT), "right")) - 1, 0)
    first = min(first, len(at) - 2)
    gain, scatter = _gain(at[first:] / (at[-1] or 1), quality[first:])
    amount, verdict = _share(gain), _verdict(gain, max(2 * scatter, luck))
    if len(signs) == 1 and len(fronts[first]):
        amount = shown(2 * abs(float(fronts[first].min() - fronts[-1].min())), 2)
        # Only the user can tell whether a small gain matters, so it is not called none.
        verdict = (
            SLOWING if verdict == LEVEL and gain > max(_LEAST_GAIN, scatter, luck) else verdict
        )
    return Trend(at, quality, gain, verdict, amount)


def _scale(fronts: list[Array], at: Array) -> tuple[Array, Array]:
    """The last front's best values and its range.

    An objective without a range is measured by how far it has come since the first quarter of the
    run. Its own size would not do, since that depends on where its zero lies.
    """
    last = fronts[-1]
    is_plain = ~penalties(last).any(axis=1)
    last = last[is_plain] if is_plain.any() else last
    low, span = last.min(axis=0), np.ptp(last, axis=0)
    known = [(when, front) for when, front in zip(at, fronts, strict=True) if len(front)]
    early = [front for when, front in known if when <= at[-1] * _RECENT] or [known[0][1]]
    whole, late = (np.abs(np.median(front, axis=0) - low) for front in (early[0], early[-1]))
    stand_in = np.maximum(late / 3, 1e-6 * whole)
    span = np.where(span > 1e-3 * stand_in, span, stand_in)
    return low, np.where(span > 0, span, np.maximum(np.abs(low), 1e-300))


def _volume(boxes: Array) -> float:
    """The hypervolume of boxes with these sides. With many sides, a like mean over fixed rays."""
    boxes = np.minimum(boxes[(boxes > 0).all(axis=1)], 1e6)
    if not len(boxes):
        return 0.0
    objectives = boxes.shape[1]
    if objectives <= _MOST_EXACT_OBJECTIVES:
        return float(moocore.hypervolume(-boxes, ref=np.zeros(objectives)))
    lengths = np.full((len(boxes), _RAYS), np.inf, dtype=np.float32)
    for sides, stretch in zip(boxes.T.astype(np.float32), _stretches(objectives), strict=True):
        np.minimum(lengths, sides[:, None] * stretch, out=lengths)
    # The true power would make a hair's gain in each of many objectives look large.
    return float((lengths.max(axis=0).astype(float) ** _MOST_EXACT_OBJECTIVES).mean())


@functools.cache
def _stretches(objectives: int) -> Array:
    rays = np.abs(np.random.default_rng(0).standard_normal((objectives, _RAYS)))
    return (np.linalg.norm(rays, axis=0) / rays).astype(np.float32)


def _gain(at: Array, quality: Array) -> tuple[float, float]:
    """The rise over a quarter of the run, and how much of one chance alone could give."""
    if at[-1] == at[0]:
        return 0.0, 0.0
    steps = np.diff(quality)
    # Only falls show chance: a front that rises in jumps is no less surely rising.
    scatter = float(np.sqrt(2 * np.mean(np.minimum(steps, 0) ** 2)))
    rise = np.polyfit(at, quality, 1)[0] * _RECENT if scatter else steps.sum()
    return float(rise), scatter


def _verdict(gain: float, doubt: float) -> str:
    if gain >= max(_CLEAR_GAIN, doubt):
        return IMPROVING
    if doubt >= 2 * _CLEAR_GAIN or gain <= -_CLEAR_GAIN:
        return UNSTEADY
    if gain < _SLIGHT_GAIN:
        return LEVEL
    return SLOWING if gain >= doubt else UNSTEADY


def _share(gain: float) -> str:
    size = min(abs(gain), 1.0)
    return f"{size:.0%}" if size >= 0.095 else f"{size:.1%}"
