"""Measures the slopes of all outputs by finite differences, if the problem has slopes."""

from typing import NamedTuple

import numpy as np

from moea_auto.local.landscape import Landscape, Sample
from moea_auto.tasks import Task
from moeacore.parts import Array, Run

VERDICT_NOTE = "landscape"
SMOOTH, RUGGED, NOT_SMOOTH = "smooth", "rugged", "not smooth"
_SPACINGS = np.array([1e-7, 1e-5, 1e-3])  # of a gene's range
_LENGTHS = np.array([1, 1.618, 2.718])  # in no simple ratio, which rounded outputs could keep
_MOST_PROBES = 250  # in one request, which keeps memory linear in the genes
_SCAN, _SCANNED_GENES, _LEAST_BEND, _TURNS_OF_WAVES = 16, 2, 0.02, 5
_ASIDE = 0.02
_MOST_DISAGREEMENT, _GOOD_ENOUGH = 0.03, 1e-3


def verdict(run: Run) -> str | None:
    """What the problem has been found to be, if it has been tested."""
    return run.notes.get(VERDICT_NOTE)


class Anchor(NamedTuple):
    """Holds a design at which the slopes were measured."""

    sample: Sample
    slopes: Array
    """The Jacobian: a row for each output, and a column for each real gene."""
    is_free: Array
    """For each gene, whether its slopes are known, so that it may be moved."""


def best_spacing(land: Landscape, near: Sample, rng: np.random.Generator) -> Task[float]:
    """The spacing at which finite differences are best, or 0 if they fail at every one.

    It walks along one line, and compares the slopes over steps of three lengths. Noise, steps
    and rounded outputs make them disagree. That takes ten evaluations.
    """
    # A good design often lies on a kink or a bound, which says nothing about the rest.
    aside = (near.x + rng.uniform(-_ASIDE, _ASIDE, land.size)).clip(0, 1)
    base = yield from land.evaluate(near.genes, _ASIDE / 2 + (1 - _ASIDE) * aside)
    base = near if np.isnan(base.y).any() else base
    line = rng.uniform(0.5, 1, land.size) * np.where(base.x < 0.5, 1, -1)
    lengths = np.outer(_LENGTHS, _SPACINGS).reshape(-1, 1)
    y = land.outputs((yield land.genes(base.genes, base.x + lengths * line)))
    slopes = ((y - base.y) / lengths).reshape(len(_LENGTHS), len(_SPACINGS), -1)
    errors = np.nan_to_num(np.ptp(slopes, axis=0) / (2 * np.abs(slopes).max(axis=0)), nan=1.0)
    varies = (np.abs(y - base.y) > 0).any(axis=0)
    is_objective = np.arange(len(base.y)) < land.objectives
    if not (varies & is_objective).any():
        return 0.0
    worst = errors[:, varies & is_objective].max(axis=1)
    if (varies & ~is_objective).any():
        worst = np.maximum(worst, np.median(errors[:, varies & ~is_objective], axis=1))
    best = np.maximum(worst, _GOOD_ENOUGH).argmin()
    return float(_SPACINGS[best]) if worst[best] < _MOST_DISAGREEMENT else 0.0


def is_rugged(land: Landscape, near: Sample, rng: np.random.Generator) -> Task[bool]:
    """Whether an objective goes up and down in waves along one line across a few genes' ranges."""
    # Unevenly spaced, or waves of the same period would go unseen.
    places = (np.arange(_SCAN) + rng.uniform(0.2, 0.8, _SCAN)) / _SCAN
    points = np.tile(near.x, (_SCAN, 1))
    points[:, rng.permutation(land.size)[:_SCANNED_GENES]] = places[:, None]
    f = land.outputs((yield land.genes(near.genes, points)))[:, : land.objectives]
    for slopes in (np.diff(f, axis=0) / np.diff(places)[:, None]).T:
        bends = np.diff(slopes := slopes[~np.isnan(slopes)])
        bends = bends[np.abs(bends) > _LEAST_BEND * np.abs(slopes).max(initial=0)]
        if np.count_nonzero(np.diff(np.sign(bends))) >= _TURNS_OF_WAVES:
            return True
    return False


def anchor_at(land: Landscape, base: Sample) -> Task[Anchor]:
    """Probe each real gene once, and on its other side too if that probe fails."""
    slopes = np.full((land.size, len(base.y)), np.nan)
    forward = np.where(base.x + land.spacing > 1, -land.spacing, land.spacing)
    for steps in (forward, -forward):
        is_inside = np.abs(base.x + steps - 0.5) <= 0.5
        unknown = np.flatnonzero(np.isnan(slopes).any(axis=1) & is_inside)
        for start in range(0, len(unknown), _MOST_PROBES):
            genes = unknown[start : start + _MOST_PROBES]
            points = np.tile(base.x, (len(genes), 1))
            points[np.arange(len(genes)), genes] += steps[genes]
            y = land.outputs((yield land.genes(base.genes, points)))
            slopes[genes] = (y - base.y) / steps[genes, None]
    is_free = np.isfinite(slopes).all(axis=1)
    return Anchor(base, np.where(is_free, slopes.T, 0.0), is_free)
