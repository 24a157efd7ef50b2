"""The quadratic model at an anchor, and the best step by it: sequential quadratic programming."""

from typing import NamedTuple

import numpy as np

from moea_auto.local import quadratic
from moea_auto.local.anchors import Anchors
from moea_auto.local.curvature import Curvature
from moea_auto.local.landscape import Landscape
from moea_auto.local.projection import half_spaces
from moea_auto.local.slopes import Anchor
from moeacore.parts import Array

_FIRST_STEP = 0.2  # of each range, while no curvature is known
_LEAST_UNIT = 0.01  # in slopes, for a front that has no extent as yet
_SOFT_LEVEL = 10.0  # the solver needs a little curvature in every variable
_SOFT_SLACK = 1e-3  # so that a constraint is broken only if the model cannot meet them all


class Aim(NamedTuple):
    """Turns the objectives into one score, which is least where a diagonal meets the front."""

    origin: Array
    """The point that the diagonal passes through."""
    counts: Array
    """A mask of the objectives whose worst is the score."""
    pull: float
    """The weight of the mean of all objectives, which keeps it away from dominated designs."""

    def score(self, f: Array, unit: Array) -> Array:
        scaled = (f - self.origin) / unit
        return scaled[..., self.counts].max(axis=-1) + self.pull * scaled.mean(axis=-1)


class Step(NamedTuple):
    """Holds a move from the anchor, and the Lagrange multiplier of each output."""

    move: Array
    weights: Array


class Model:
    """Predicts the score and the constraints near one anchor."""

    def __init__(self, land: Landscape, anchor: Anchor, aim: Aim, unit: Array) -> None:
        self.land, self.anchor, self.aim, m = land, anchor, aim, land.objectives
        sizes = np.linalg.norm(anchor.slopes, axis=1)
        self._unit = np.maximum(unit, _LEAST_UNIT * sizes[:m])
        self._sizes = np.where(sizes > 0, sizes, np.inf)[m:]
        steepness = sizes[:m] / self._unit
        # The program is scaled by it, so that the score's slope is about 1 there.
        self._steepness = steepness[aim.counts].max() + aim.pull * steepness.mean() + 1e-100
        self._gradients = anchor.slopes[:m] / self._unit[:, None] / self._steepness
        self._curvature = Curvature(np.full(land.size, 1 / (_FIRST_STEP * land.size**0.5)))

    def learn(self, anchors: Anchors, weights: Array) -> None:
        """Take on the curvature of the Lagrangian with these multipliers."""
        curvature = anchors.curvature(self.anchor.sample.x, weights / self._steepness)
        self._curvature = curvature or self._curvature

    def penalties(self, step: Step) -> Array:
        """For each constraint, a price of breaking it that no gain in the score makes up for."""
        return 2 * np.abs(step.weights[len(self._unit) :]) + self._steepness / self._sizes

    def distance(self, y: Array) -> float:
        """About how far outputs like these lie from the feasible region, in ranges of the genes."""
        return float((self.land.excess(y) / self._sizes).sum())

    def merit(self, y: Array, penalties: Array) -> float:
        """The score plus the penalties; infinite unless all outputs are known."""
        value = self.aim.score(y[: len(self._unit)], self._unit) + penalties @ self.land.excess(y)
        return np.inf if np.isnan(value) else float(value)

    def step(self, y: Array, radius: float, stretch: float = 1) -> Step | None:
        """The best move within `radius` in each gene, if the outputs at the anchor were `y`.

        `stretch` divides the curvature.
        """
        land, aim, m, n = self.land, self.aim, len(self._unit), self.land.size
        x, reach = self.anchor.sample.x, radius * self.anchor.is_free
        low, high = np.maximum(-x, -reach), np.minimum(1 - x, reach)
        normals, rooms = half_spaces(y[m:], self.anchor.slopes[m:], land.limits, land.margin)
        near = np.flatnonzero(np.maximum(normals * low, normals * high).sum(axis=1) > rooms)
        broken = np.flatnonzero(rooms[near] < 0)
        # The variables are the move, the level of the worst objective, and a slack where needed.
        scaled = ((y[:m] - aim.origin) / self._unit)[aim.counts] / self._steepness
        pieces, softness = len(scaled), np.append(_SOFT_LEVEL, np.full(len(broken), _SOFT_SLACK))
        rows = np.zeros((pieces + len(near), n + len(softness)))
        rows[:pieces, :n], rows[pieces:, :n] = self._gradients[aim.counts], normals[near]
        rows[:pieces, n], rows[pieces + broken, n + 1 + np.arange(len(broken))] = -1, -1
        cost = np.concatenate([aim.pull * self._gradients.mean(axis=0), [1], 0 * broken])
        bounds = np.concatenate([scaled.max() - scaled, rooms[near]])
        if not (np.isfinite(rows).all() and np.isfinite(bounds).all()):
            return None
        program = quadratic.Program(cost, rows, bounds, low, high, softness)
        if (found := quadratic.solve(program, self._curvature, stretch)) is None:
            return None
        shares, pushes = np.full(m, aim.pull / m), np.zeros((2, len(self._sizes)))
        shares[aim.counts] += found.multipliers[:pieces]
        pushes.flat[near] = found.multipliers[pieces:] * self._steepness
        weights = np.concatenate([shares / self._unit, (pushes[0] - pushes[1]) / self._sizes])
        return Step(found.values[:n].clip(low, high), weights)
