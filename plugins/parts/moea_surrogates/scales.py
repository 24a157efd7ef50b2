"""The scales on which an output may be modelled."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from moeacore.parts import Array, Model, Run, Surrogate

_LARGEST = 1e100
_GROWTH = 1.3  # of the data, after which the scales are compared again
_MOST_POINTS = 250
_HANDICAP = 0.1  # in evidence per point, of any scale but the usual one
_NEAREST_ZERO = 0.02


class Squashed(NamedTuple):
    """Linear from `low` to `high`, and logarithmic beyond."""

    low: float
    high: float

    def onto(self, values: Array) -> Array:
        inside = values.clip(self.low, self.high)
        return inside + np.sign(values - inside) * np.log1p(np.abs(values - inside))

    def back(self, scaled: Array) -> Array:
        inside = scaled.clip(self.low, self.high)
        return inside + np.sign(scaled - inside) * np.expm1(
            np.minimum(np.abs(scaled - inside), 200)
        )

    def log_slopes(self, values: Array) -> Array:
        return -np.log1p(np.abs(values - values.clip(self.low, self.high)))


class Logarithmic(NamedTuple):
    """For values on one side of `origin`: above it if `sign` is 1. Products become sums on it."""

    origin: float
    sign: float

    def onto(self, values: Array) -> Array:
        with np.errstate(divide="ignore"):
            return self.sign * np.log(np.maximum(self.sign * (values - self.origin), 0))

    def back(self, scaled: Array) -> Array:
        return self.origin + self.sign * np.exp(np.minimum(self.sign * scaled, 200))

    def log_slopes(self, values: Array) -> Array:
        return -np.log(np.abs(values - self.origin))


Scale = Squashed | Logarithmic
LINEAR = Squashed(-_LARGEST, _LARGEST)


def in_units(values: Array, origin: Array | float, unit: Array | float) -> Array:
    with np.errstate(over="ignore"):
        return ((values / 2 - origin / 2) / unit * 2).clip(-_LARGEST, _LARGEST)


def scales_for(values: Array, usual: Squashed, zero: float, reach: Array) -> dict[str, Scale]:
    """`zero` is where the user's 0 lies, and a scale must hold the numbers in `reach` too."""
    scales: dict[str, Scale] = {"squashed": usual, "linear": LINEAR}
    held = np.append(values, reach) - zero
    sign = float(np.sign(held[0]))
    least, usual_size, most = np.quantile(sign * held, [0, 0.5, 1])
    # A few values that are all but zero would win any comparison for the logarithm.
    if least > max(_NEAREST_ZERO * usual_size, 0) and most > 1.5 * least:
        scales["logarithmic"] = Logarithmic(zero, sign)
    return scales


class Output:
    """Follows one output through a run, on the scale that explains its values best."""

    def __init__(self, surrogate: Surrogate, run: Run) -> None:
        self._surrogate, self._run = surrogate, run
        self._fitted: dict[str, Model] = {}
        self._chosen, self._compared_at = "", 0
        self.model = Model()
        self.scale: Scale = LINEAR

    def learn(self, points: Array, values: Array, scales: dict[str, Scale]) -> None:
        """From as many of the first points as time allows. The first scale is the usual one."""
        is_due = len(points) >= _GROWTH * self._compared_at or self._chosen not in scales
        if is_due:
            self._compared_at = len(points)
        points, values, best = points[:_MOST_POINTS], values[:_MOST_POINTS], -np.inf
        for name in list(scales) if is_due else [self._chosen]:
            scale, earlier = scales[name], self._fitted.get(name)
            model = self._run.fit(self._surrogate, points, scale.onto(values), earlier)
            self._fitted[name] = model
            evidence = (model.evidence or 0) + scale.log_slopes(values).sum()
            evidence -= _HANDICAP * len(values) * (name != next(iter(scales)))
            if evidence > best or best == -np.inf:
                best, self._chosen, self.model, self.scale = evidence, name, model, scale
            if model.evidence is None:
                break

    def predict(self, points: Array) -> tuple[Array, Array]:
        return self._run.predict(self._surrogate, self.model, points)

    def assume_predicted(self, points: Array) -> None:
        """Take the predictions at these points as measured: the kriging believer."""
        self.model = self.model.believing(points)
