"""Computes the front of a smooth problem by SLSQP, with no regard for evaluations."""

import functools

import moocore
import numpy as np
from gradient_script import UnitModel
from scipy.optimize import minimize
from scipy.stats import qmc

# How many subproblems are solved, by the number of objectives.
POINTS = {2: 250, 3: 700, 4: 1200}
# The share of every objective in each subproblem, which rules out weakly dominated tails.
AUGMENTED = 1e-3


def _solved(model, setting, x, ideal, span, weights):
    """Minimise the augmented Tchebycheff distance. Give the design and its f, or None."""
    size, count = model.size, len(span)
    steps = 1e-6 * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])
    mixing = (np.diag(weights / weights.max()) + AUGMENTED) / span

    @functools.lru_cache(1)
    def parts(key):
        f, slacks, residuals = model(np.frombuffer(key) + steps, setting)
        stacks = np.hstack([(ideal - f) @ mixing.T, slacks]), residuals
        return [(s[0], (s[1 : size + 1] - s[size + 1 :]).T / 2e-6) for s in stacks]

    def constraint(kind, part, bounding):
        # The last variable bounds the weighted objectives, which are the first `bounding` rows.
        norms = np.linalg.norm(parts(x.tobytes())[part][1], axis=1)
        is_bound = np.arange(len(norms)) < bounding
        norms[is_bound | (norms == 0)] = 1
        margin = 1e-7 * (kind == "ineq")
        return {
            "type": kind,
            "fun": lambda y: parts(y[:-1].tobytes())[part][0] / norms + is_bound * y[-1] - margin,
            "jac": lambda y: np.c_[parts(y[:-1].tobytes())[part][1] / norms[:, None], is_bound],
        }

    last = np.eye(size + 1)[-1]
    x = minimize(
        lambda y: y[-1],
        np.append(x, -parts(x.tobytes())[0][0][:count].min()),
        jac=lambda y: last.copy(),
        method="SLSQP",
        bounds=[(0, 1)] * size + [(None, None)],
        constraints=[constraint("ineq", 0, count), constraint("eq", 1, 0)],
        options={"ftol": 1e-8, "maxiter": 200},
    ).x[:-1]
    f, slacks, residuals = model(x.clip(0, 1)[None], setting)
    return (x.clip(0, 1), f[0]) if model.is_feasible(slacks, residuals)[0] else None


def _front_at(model, setting, points, rng):
    """The front for one setting of the integers and choices; no rows if none is feasible."""
    count = len(model.signs)
    sample = model(rng.random((200, model.size)), setting)[0]
    ideal, span, found = sample.min(axis=0), sample.std(axis=0), []
    # The ends are found three times over, each time in the scale that the last ones gave.
    for _ in range(3):
        starts = [*rng.random((2, model.size)), *(x for x, _ in found)]
        ends = []
        for weights in np.eye(count):
            # So far below the ideal, the other objectives count through the augmentation alone.
            tries = [
                _solved(model, setting, x, ideal - span * weights, span, weights) for x in starts
            ]
            if tries := [each for each in tries if each]:
                ends.append(min(tries, key=lambda end, w=weights + AUGMENTED: end[1] / span @ w))
        if len(found := ends) < count:
            return np.empty((0, count))
        f = np.array([f for _, f in found])
        ideal, span = f.min(axis=0), np.ptp(f, axis=0) + 1e-6 * span
    cuts = np.sort(qmc.Halton(count - 1, seed=0).random(points), axis=1)
    rays = np.diff(cuts, axis=1, prepend=0, append=1)
    if count > 2:  # Some rays lie on the simplex's faces, to find the front's rim.
        rays = np.maximum(rays - 0.03, 1e-3)
    for ray in rays:
        scaled = (np.array([f for _, f in found]) - ideal) / span
        x = found[(scaled / ray).max(axis=1).argmin()][0]
        # Fresh starts get past local optima, and are cheap where variables are few.
        starts = [x, rng.random(model.size)] if model.size < 10 and rng.random() < 0.3 else [x]
        found += filter(None, (_solved(model, setting, y, ideal, span, 1 / ray) for y in starts))
    return np.array([f for _, f in found])


def computed_front(problem):
    """The minimised front, from the problem's own formula if it has one."""
    if (f := problem.front()) is not None:
        f = f * problem.signs
    else:
        model, rng = UnitModel(problem), np.random.default_rng(0)
        points = POINTS[len(problem.signs)] // min(len(model.settings), 2)
        f = np.vstack([_front_at(model, setting, points, rng) for setting in model.settings])
    scaled = f / np.ptp(f, axis=0)
    return f[moocore.is_nondominated(scaled + AUGMENTED / 2 * scaled.sum(axis=1, keepdims=True))]
