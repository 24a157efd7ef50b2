"""The trials of a surrogate, which fit it to awkward data."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from moea_contracts.samples import new_run
from moea_contracts.trials import BrokenError, tried
from moeacore.parts import Array, Surrogate
from moeacore.testing import Finding

LEARNS = "predicts a plane better than its mean does"


def _data() -> Iterator[tuple[str, Array, Array]]:
    rng = np.random.default_rng(1)
    points = rng.random((20, 3))
    values = np.sin(3 * points.sum(axis=1))
    yield "20 points", points, values
    yield "equal values", points, np.full(20, 7.0)
    yield "values with ties", points, values.round()
    yield "repeated points with other values", np.tile(points[:4], (5, 1)), values
    yield "one point 20 times", np.tile(points[0], (20, 1)), values
    yield "corners of the cube", points.round(), values
    yield "a constant coordinate", points * [1, 0, 1], values
    yield "one coordinate", points[:, :1], values
    yield "more coordinates than points", rng.random((5, 40)), values[:5]
    yield "huge values", points, values * 1e100
    yield "tiny values", points, values * 1e-100
    for count in (2, 1):
        yield f"{count} of the points", points[:count], values[:count]


def of_surrogate(part: Surrogate) -> Iterator[Iterator[Finding]]:
    for title, points, values in _data():
        asked = np.vstack([points[:2], np.random.default_rng(2).random((4, points.shape[1]))])
        call = functools.partial(_predictions, part, points, values, asked)
        yield tried(title, call, [points, values, asked])
    yield _learning(part)


def _predictions(part: Surrogate, points: Array, values: Array, asked: Array) -> Array:
    run = new_run("reals", 2)
    earlier = run.fit(part, points[:-1], values[:-1]) if len(points) > 1 else None
    model = run.fit(part, points, values, earlier)
    if model.evidence is not None and math.isnan(model.evidence):
        raise BrokenError("its evidence is NaN.")
    before = np.array(run.predict(part, model, asked))
    believed = run.predict(part, model.believing(asked[1:4]), asked)
    if not np.array_equal(before, run.predict(part, model, asked)):
        raise BrokenError("believing or predicting changed the model.")
    return np.array([before, believed])


def _learning(part: Surrogate) -> Iterator[Finding]:
    run, points = new_run("reals", 2), np.random.default_rng(1).random((80, 2))
    values = 100 + points @ [3.0, -1.0]
    try:
        mean, _ = run.predict(part, run.fit(part, points[:40], values[:40]), points[40:])
    except Exception:
        return  # the other trials report it
    if (error := np.sqrt(np.mean((mean - values[40:]) ** 2)) / values[40:].std()) > 0.9:
        yield Finding(LEARNS, "40 points", f"its error is {error:.2g} times the values' spread.")
