"""Finds out by evaluations how far a model's step should go.

Slopes cost an evaluation for each gene, so a few more to get the most out of them are cheap.
"""

import numpy as np

from moea_auto.local.landscape import Sample
from moea_auto.local.model import Model, Step
from moea_auto.local.projection import restored
from moea_auto.tasks import Task
from moeacore.parts import Array

_ATTEMPTS = 7
_TOO_LONG, _TOO_SHORT = 0.6, 2  # the ideal length of a step over its length
_LEAST_FACTOR, _RETREAT, _MOST_FACTOR = 0.1, 0.3, 10
_WORTH_CORRECTING, _SUFFICIENT = 0.8, 0.1  # of the gain that was expected


class LineSearch:
    """Tries a step, and then shorter or longer ones, each the model's best within a radius."""

    def __init__(self, model: Model, step: Step, radius: float) -> None:
        self._model, self._land, self._base = model, model.land, model.anchor.sample
        self._step, self._radius, self._stretch = step, radius, 1.0
        self._penalties = model.penalties(step)
        self._start = model.merit(self._base.y, self._penalties)
        self.best, self.gain = self._base, 0.0
        """The best design so far, and by how much its merit beats the anchor's."""

    @property
    def promised(self) -> float:
        """The gain of the present step if all outputs were linear."""
        return self._gain(self._base.y + self._model.anchor.slopes @ self._step.move)

    def run(self) -> Task[None]:
        for _ in range(_ATTEMPTS):
            if not (promised := self.promised) > 0 or self._length < self._land.spacing:
                return
            trial = yield from self._evaluate(self._step)
            # Along the step, the Lagrangian is taken to be a parabola.
            bend = float(self._step.weights @ self._bends(trial))
            factor = _RETREAT if np.isnan(trial.y).all() else promised / max(2 * bend, 1e-300)
            if factor > _TOO_SHORT and self._may_grow(trial) and self._lengthen(factor):
                continue
            if factor > _TOO_LONG:
                yield from self._correct(trial, promised - bend)
                if self.gain > _SUFFICIENT * min(promised - bend, promised):
                    return
                factor = _RETREAT
            if not self._shorten(factor):
                return

    def once(self) -> Task[None]:
        """Take the step as it is."""
        trial = yield from self._evaluate(self._step)
        yield from self._correct(trial, self.promised - self._step.weights @ self._bends(trial))

    @property
    def _length(self) -> float:
        return float(np.abs(self._step.move).max())

    def _may_grow(self, trial: Sample) -> bool:
        """Only a first step, or a longer one that has paid."""
        return self._stretch == 1 or (self._stretch > 1 and trial is self.best)

    def _lengthen(self, factor: float) -> bool:
        factor = min(factor, _MOST_FACTOR)
        radius, stretch = min(self._radius * factor, 1), self._stretch * factor
        step = self._model.step(self._base.y, radius, stretch)
        if step is None or np.abs(step.move).max() < 1.5 * self._length:  # something holds it
            return False
        self._step, self._radius, self._stretch = step, radius, stretch
        return True

    def _shorten(self, factor: float) -> bool:
        factor = max(factor, _LEAST_FACTOR)
        self._radius, self._stretch = self._length * factor, self._stretch * factor
        step = self._model.step(self._base.y, self._radius, self._stretch)
        self._step = step or self._step
        return step is not None

    def _correct(self, trial: Sample, expected: float) -> Task[None]:
        """Solve again with the bends that the trial showed, and then return to the constraints."""
        if self._gain(trial.y) < _WORTH_CORRECTING * expected:
            y = self._base.y + self._bends(trial)
            step = self._model.step(y, self._radius, self._stretch)
            if step is not None and not np.allclose(step.move, self._step.move, 1e-3, 0):
                second = yield from self._evaluate(step)
                trial = max(second, trial, key=lambda each: self._gain(each.y))
        self._note((yield from restored(self._land, trial, self._model.anchor.slopes)))

    def _bends(self, trial: Sample) -> Array:
        """What each output has beyond its linear model; 0 for those that a precheck held back."""
        linear = self._base.y + self._model.anchor.slopes @ (trial.x - self._base.x)
        return np.nan_to_num(trial.y - linear)

    def _evaluate(self, step: Step) -> Task[Sample]:
        trial = yield from self._land.evaluate(self._base.genes, self._base.x + step.move)
        self._note(trial)
        return trial

    def _note(self, sample: Sample) -> None:
        if (gain := self._gain(sample.y)) > self.gain:
            self.best, self.gain = sample, gain

    def _gain(self, y: Array) -> float:
        return self._start - self._model.merit(y, self._penalties)
