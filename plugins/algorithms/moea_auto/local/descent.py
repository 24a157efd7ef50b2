"""One descent: steps by a quadratic model, with slopes that are measured anew before each."""

from collections.abc import Callable

import attrs
import numpy as np

from moea_auto.local.anchors import Anchors
from moea_auto.local.landscape import Landscape, Sample
from moea_auto.local.line_search import LineSearch
from moea_auto.local.model import Aim, Model
from moea_auto.progress import Progress
from moea_auto.tasks import Task
from moeacore.parts import Array

_LEAST_GAIN = 3e-4
_MOST_STEPS = 100
_NEARER, _NEAR = 0.8, 1e-3  # an infeasible design must come this much nearer, or be this near


@attrs.frozen
class Descent:
    """Lowers the score of an aim. Gains are in ranges of the front."""

    land: Landscape
    anchors: Anchors
    progress: Progress
    aim: Aim
    on_gain: Callable[[float], None]
    """Is told the gain of each step for which slopes were measured."""
    least_gain: float = _LEAST_GAIN
    patience: int = 1
    """How many steps in a row may gain less than that."""
    ratios: Array | None = None
    """Fixed proportions of the objectives' units; by default they are the front's."""
    follows: bool = True
    """Whether it goes on from any design of the front that has overtaken it."""

    def run(self, sample: Sample) -> Task[Sample]:
        """Step from this design until it no longer pays, and return the last one."""
        radius, idle = 1.0, 0
        for _ in range(_MOST_STEPS):
            unit = self.progress.unit
            unit = unit if self.ratios is None else self.ratios * (unit / self.ratios).max()
            sample = self._leader(sample, unit) if self.follows else sample
            is_new = self.anchors.at(sample) is None
            model = Model(self.land, (yield from self.anchors.measured(sample)), self.aim, unit)
            # The model may be too stiff, and new slopes cost far more than trying them does.
            better, gain = yield from self._step(model, radius, 0 if is_new else self.least_gain)
            if is_new:
                self.on_gain(gain)
            radius = min(max(4 * np.abs(better.x - sample.x).max(), radius / 2), 1)
            sample, idle = better, idle + 1 if gain < self.least_gain else 0
            if better is model.anchor.sample or idle > self.patience:
                break
        return sample

    def _step(self, model: Model, radius: float, least_gain: float) -> Task[tuple[Sample, float]]:
        """The best design that a step from the anchor leads to, and its gain."""
        base = model.anchor.sample
        step = model.step(base.y, radius)
        # The multipliers and the curvature depend on each other, above all with constraints.
        for _ in range(2 if len(self.land.limits) else 1):
            if step is not None:
                model.learn(self.anchors, step.weights)
                step = model.step(base.y, radius)
        if step is None:
            return base, 0.0
        search = LineSearch(model, step, radius)
        if search.promised > least_gain or not base.is_feasible:
            yield from search.run()
        # Penalties change from step to step, so gains far outside the constraints may be circular.
        is_astray = model.distance(search.best.y) > max(_NEARER * model.distance(base.y), _NEAR)
        return search.best, 0.0 if is_astray else search.gain

    def _leader(self, sample: Sample, unit: Array) -> Sample:
        front = self.progress.front
        if front.violation[0] or not sample.is_feasible:
            return sample
        scores = self.aim.score(front.f, unit)
        if not scores.min() < self.aim.score(sample.y[: len(unit)], unit) - _LEAST_GAIN:
            return sample
        leader = self.land.sample(front, scores.argmin())
        # A step has been taken from an anchor already, and going back there could go in circles.
        return leader if self.anchors.at(leader) is None else sample
